// In a spell the origin is sound, and one kind of write comes faster than a load ends. The backend keeps failing.
import { setTimeout as sleep } from 'node:timers/promises';
import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { TIMEOUT } from './faulty-backend.js';
import { MAX_LAG, now } from './history.js';

const LOAD_TIME = 250;
const PAUSE = 120;

const ignore = () => {};
const load = () => sleep(LOAD_TIME, { loadedAt: now() });

/** Runs one spell on a key that no other process uses. */
export async function runSpell(spell, key, backend, log) {
  let version = 0;
  let storeErrors = 0;
  const open = (fn, options) =>
    swr(fn, { name: spell, store: kvStore(backend, { timeout: TIMEOUT }), onError: ignore, ...options });
  const cached = open(load, {
    version: spell === 'version' ? { check: () => version, every: PAUSE } : undefined,
    onError: () => storeErrors++,
  });
  const beganAt = now();

  async function call(wrapper, reader) {
    const startedAt = now();
    const { loadedAt } = await wrapper(key).catch(() => ({}));
    log({ type: 'spell call', spell, key, reader, beganAt, startedAt, endedAt: now(), loadedAt });
  }

  async function update() {
    const [startedAt, errorsBefore] = [now(), storeErrors];
    await cached.update(key);
    log({ type: 'spell update', key, startedAt, endedAt: now(), isShared: storeErrors === errorsBefore });
    // This reader stands for a later process. Its loads fail, so the record stays the writer's alone.
    await call(
      open(() => Promise.reject(new Error('a miss'))),
      'new',
    );
  }

  const write = { update, markStale: () => cached.markStale(key).catch(ignore), version: () => version++ }[spell];
  await cached(key);
  const work = [];
  while (now() < beganAt + 2 * MAX_LAG) {
    work.push(write(), call(cached, 'writer'));
    await sleep(PAUSE);
  }
  await Promise.all(work);
  await cached.close();
}
