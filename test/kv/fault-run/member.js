// One process of the fault run. It calls, writes and prunes until it is killed: node member.js FOLDER LOG SEED
import { setTimeout as sleep } from 'node:timers/promises';
import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { faultyBackend, TIMEOUT } from './faulty-backend.js';
import { KEYS, logTo, now, SPELLS, tagOf } from './history.js';
import { createRandom } from './random.js';
import { runSpell } from './spells.js';

const [folder, logFile, seed] = process.argv.slice(2);
const random = createRandom(Number(seed));
const log = logTo(logFile);
const backend = faultyBackend(folder, createRandom(seed * 7919), log);
// The run may itself be killed before it can stop this process.
process.on('disconnect', () => process.exit());

let values = 0;
const newValue = (key) => ({ id: `value-${seed}-${values++}`, key });
const load = (key) => sleep(random(20), { ...newValue(key), loadedAt: now() });

function open() {
  const store = kvStore(backend, { timeout: TIMEOUT });
  const cached = swr(load, { name: 'run', store, maxEntries: 2, tags: (_value, key) => [tagOf(key)], onError() {} });
  return { store, cached };
}
const { store, cached } = open();

async function readAsNewProcess(key) {
  const startedAt = now();
  const reader = open().cached;
  const value = await reader(key).catch(String);
  log({ type: 'read', key, startedAt, value, isHit: !(value.loadedAt > startedAt) });
}

async function write(method, key, ...args) {
  const startedAt = now();
  try {
    await cached[method](...args);
    log({ type: 'write', method, key, startedAt, endedAt: now() });
  } catch {
    log({ type: 'rejected' });
  }
}

/** An update resolves even if the store cannot be told. `onError` then hears of it, and the update binds no reader. */
async function update(key) {
  const [startedAt, { storeErrors }] = [now(), cached.stats()];
  await cached.update(key);
  if (cached.stats().storeErrors === storeErrors)
    log({ type: 'write', method: 'update', key, startedAt, endedAt: now() });
}

/** Each action, and how often it comes. */
const ACTIONS = [
  [120, readAsNewProcess],
  [30, cached],
  [8, (key) => write('invalidate', key, key)],
  [8, (key) => write('set', key, [key], newValue(key))],
  [8, update],
  [4, (key) => write('invalidateTag', key, tagOf(key))],
  [1, (key) => write('clear', key)],
  [1, () => store.prune().catch(() => log({ type: 'rejected' }))],
].flatMap(([weight, action]) => Array(weight).fill(action));

async function work() {
  for (;;) {
    await ACTIONS[random(ACTIONS.length)](random(KEYS));
    await sleep(random(10));
  }
}

async function repeatSpell(spell) {
  for (let count = 0; ; count++) await runSpell(spell, `${spell} ${seed}-${count}`, backend, log);
}
await Promise.all([work(), work(), work(), ...SPELLS.map(repeatSpell)]);
