import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { range } from '../../support/origin.js';
import { CLIENTS } from '../support/clients.js';
import { join } from '../support/fleet.js';
import { hasRedis, until } from '../support/server.js';
import { TOPOLOGIES } from './faults.js';
import { createHistory } from './history.js';
import { createSpells, SPELL_TIME, SPELLS } from './spells.js';

// The seed fixes what is done, and in which order. The timing is the machine's.
const SEED = Number(process.env.FAULT_SEED ?? 1);
/** Every fault comes once, and then random ones until this is up. */
const SECONDS = Number(process.env.FAULT_SECONDS ?? 0);
const KEYS = 200;
/** The last keys are only ever updated, one after another and slowly, so that every fault meets a running update. */
const UPDATED_KEYS = 20;
const UPDATE_TIME = 200;
const SHORT_LIFETIME = 3000;
/** A busy machine makes few calls, so the run goes on until it has made this many. */
const ENOUGH_CALLS = 2000;

function createRandom(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 100_003 });
  let next = 0;
  return (bound) => numbers[next++ % numbers.length] % bound;
}

test.skipIf(!hasRedis).each(Object.keys(TOPOLOGIES))(
  'calls and writes from four processes keep their promises through the faults of %s',
  async (topology) => {
    const { start, faults, storeOptions } = TOPOLOGIES[topology];
    const server = await start();
    onTestFinished(server.stop);
    const [random, forCalls, forWrites] = range(3).map((stream) => createRandom(SEED * 3 + stream));
    const forDerived = createRandom(-SEED);
    const history = createHistory();
    const versions = range(KEYS).fill(0);
    // Half the keys never expire within the run, so that only an invalidation can end a wrong value.
    const valueFor = (key, version) => ({ version, expiresAt: Date.now() + (key % 2 ? SHORT_LIFETIME : 36e5) });
    let loads = 0;
    let slowKey;
    const spells = createSpells(history, () => wrappers);

    async function startWrapper(kind) {
      const member = await join({ kind, server, storeOptions: { lease: 1000, ...storeOptions } });
      // One process evicts, so its derived values outlive the entries that they have read.
      const options = { valuesExpire: true, withDerived: true, maxEntries: kind === CLIENTS[0] ? KEYS / 4 : KEYS };
      const remote = await member.open('run', options, ({ args: [key], resolve }) => {
        const version = versions[key];
        // The lifetime begins with the answer. A value that a stall had expired on its way would still reach its callers.
        setTimeout(() => resolve(valueFor(key, version)), (loads++ % 20) + (key === slowKey ? UPDATE_TIME : 0));
      });
      return { kind, member, remote, spells: await spells.open(member), joinedAt: Date.now() };
    }
    const wrappers = await Promise.all(CLIENTS.map(startWrapper));
    const fleet = {
      pick: () => wrappers[random(wrappers.length)],
      async replaceOne() {
        const old = fleet.pick();
        wrappers[wrappers.indexOf(old)] = await startWrapper(old.kind);
        old.wasKilled = true;
        old.member.stop();
      },
    };

    let plainCalls = 0;
    function call() {
      plainCalls++;
      const [wrapper, key] = [wrappers[forCalls(4)], forCalls(KEYS)];
      return history.call({ wrapper, key }, () => wrapper.remote.call(key));
    }

    /** A derived wrapper above the store is held to the same promises. */
    function callDerived() {
      const [wrapper, key] = [wrappers[forDerived(4)], forDerived(KEYS)];
      return history.call({ wrapper, key, isDerived: true }, () => wrapper.remote.callDerived(key));
    }

    function write(wrapper, key, method) {
      const version = ++versions[key];
      const args = { invalidateTag: [`tag:${key}`], set: [[key], { ...valueFor(key, version), wasSet: true }] }[
        method
      ] ?? [key];
      return history.write({ wrapper, key, method, version }, () => wrapper.remote[method](...args));
    }

    function writeAny() {
      const [wrapper, key] = [wrappers[forWrites(4)], forWrites(KEYS - UPDATED_KEYS)];
      const method = forWrites(400) ? ['invalidate', 'invalidateTag', 'update', 'set'][forWrites(4)] : 'clear';
      return write(wrapper, key, method);
    }

    let updates = 0;
    function updateSlowly() {
      slowKey = KEYS - 1 - (updates++ % UPDATED_KEYS);
      return write(wrappers[updates % 4], slowKey, 'update');
    }

    let isRunning = true;
    async function repeat(step, pause) {
      while (isRunning) await step().then(() => sleep(pause));
    }
    const traffic = Promise.all([
      repeat(() => history.beat(wrappers), 20),
      repeat(writeAny, 30),
      repeat(updateSlowly, 0),
      ...range(8).map(() => repeat(call, 5)),
      ...range(3).map(() => repeat(callDerived, 5)),
      ...Object.keys(SPELLS).map((spell) => repeat(() => spells.run(spell, () => isRunning), 0)),
    ]);

    const names = Object.keys(faults);
    const beganAt = Date.now();
    const endAt = beganAt + SECONDS * 1000;
    let count = 0;
    try {
      // The first spells meet no fault, so each of their calls is held to the limit.
      await sleep(SPELL_TIME);
      for (; count < names.length || Date.now() < endAt; count++) {
        await sleep(500);
        const from = Date.now();
        const name = names[count] ?? names[random(names.length)];
        const allowed = await faults[name]({ server, fleet, random });
        history.faults.push({ name, from, to: Date.now() });
        if (allowed !== undefined) history.windows.push({ from: from - 1000, to: Date.now() + allowed });
        await sleep((allowed ?? 0) + (SECONDS ? 2000 : 0));
      }
      await sleep(2500);
      await until(() => plainCalls >= ENOUGH_CALLS, 120_000);
    } finally {
      isRunning = false;
      await traffic;
    }

    const { calls, writes } = history;
    if (SECONDS)
      console.log(`${topology}: ${count} faults, ${calls.length} calls, ${writes.length} writes, ${loads} loads`);
    history.check();
    // Expiry and the slow updates cause loads by the clock, however few calls the machine makes.
    const loadsByClock = updates + ((KEYS / 2) * (Date.now() - beganAt)) / SHORT_LIFETIME;
    expect(loads - loadsByClock, 'loads that the cache should have saved').toBeLessThan(plainCalls / 2);
    for (const { remote } of wrappers)
      expect((await remote.derivedStats()).hits, 'hits of a derived wrapper').toBeGreaterThan(0);
  },
  (SECONDS + 300) * 1000,
);
