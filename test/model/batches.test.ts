import fc from 'fast-check';
import { batched, swr } from 'swr-memo';
import { expect, test, vi } from 'vitest';
import { checkInvariants } from '../support/invariants.js';
import { advance, createOrigin, flush, range, useFakeTime, watch } from '../support/origin.js';

// When a batch leaves is the wrapper's to choose, so this checks the history against the promises.

useFakeTime();

const EXPIRE_AFTER = 70;
const features = fc.record({
  size: fc.constantFrom(1, 3, 100),
  wait: fc.constantFrom(0, 5),
  maxLoads: fc.constantFrom(1, 2, Infinity),
  concurrency: fc.constantFrom(1, 2),
  timeout: fc.constantFrom(Infinity, 33),
  retry: fc.constantFrom(0, 1),
  softTimeout: fc.constantFrom(0, 0, 13),
});
const step = fc.record({
  type: fc.constantFrom(
    ...'call call call call answer answer answer fail failOne advance advance invalidate invalidateTag update'.split(
      ' ',
    ),
  ),
  ids: fc.uniqueArray(fc.nat(5), { minLength: 1, maxLength: 5 }),
  amount: fc.constantFrom(1, 5, 20, 50),
});

async function run({ size, wait, retry, ...options }, steps) {
  vi.clearAllTimers();
  const { fn, loads } = createOrigin();
  /** How often each id has been written at the origin. A batch reads this as it begins. */
  const truth = range(6).map(() => 0);
  const calls = [];
  const load = (ids) => fn(ids.map((id) => ({ id, version: truth[id] })));
  const cached = swr(batched(load, { size, wait, refreshWait: 10 }), {
    ...options,
    staleAfter: 20,
    expireAfter: EXPIRE_AFTER,
    retry: { count: retry, delay: 7 },
    tags: ({ id }) => [`tag${id}`],
  });
  const open = () => loads.filter((batch) => !batch.done);

  async function settle(batch, type) {
    if (!batch) return;
    batch.done = true;
    const values = batch.args[0].map((value) => ({ ...value, loadedAt: Date.now() }));
    if (type === 'fail') await batch.reject(new Error('down'));
    else await batch.resolve(type === 'failOne' ? values.with(0, new Error('down')) : values);
  }

  for (const { type, ids, amount } of steps) {
    if (type === 'advance') await advance(amount);
    else if (['answer', 'fail', 'failOne'].includes(type)) await settle(open()[ids[0] % open().length], type);
    else {
      for (const id of ids) {
        if (type !== 'call') truth[id]++;
        if (type.startsWith('invalidate')) cached[type](type === 'invalidate' ? id : `tag${id}`);
        else {
          if (type === 'update') cached.invalidate(id);
          const seen = watch(type === 'call' ? cached(id) : cached.update(id));
          calls.push({ id, least: truth[id], at: Date.now(), seen });
        }
      }
    }
    await flush();
    checkInvariants(cached);
    // A batch that has timed out has given its slot up.
    if (options.timeout === Infinity) expect(open().length).toBeLessThanOrEqual(options.maxLoads);
  }

  const idle = watch(cached.idle());
  for (let round = 0; round < 200 && (idle.state === 'pending' || open().length); round++) {
    await advance(10);
    for (const batch of open()) await settle(batch, 'answer');
  }
  expect(cached.stats()).toMatchObject({ active: 0, queued: 0 });
  for (const { args } of loads) {
    expect(new Set(args[0].map(({ id }) => id)).size).toBe(args[0].length);
    expect(args[0].length).toBeLessThanOrEqual(size);
  }
  for (const { id, least, at, seen } of calls) {
    if (seen.state === 'rejected') expect(seen.error.message).toMatch(/down|timed out/);
    else {
      expect(seen.value.id).toBe(id);
      expect(seen.value.version).toBeGreaterThanOrEqual(least);
      expect(seen.value.loadedAt + EXPIRE_AFTER).toBeGreaterThan(at);
    }
  }
}

test('random operations on a batched wrapper keep the promises', { timeout: 600_000 }, async () => {
  await fc.assert(fc.asyncProperty(features, fc.array(step, { maxLength: 50, size: 'max' }), run), {
    seed: Number(process.env.MODEL_SEED ?? 1),
    numRuns: Number(process.env.MODEL_RUNS ?? 500),
  });
});
