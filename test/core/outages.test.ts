import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { advance, range, useFakeTime } from '../support/origin.js';
import { checkOutage, combinations, DAY, FAILURES, HOUR, MINUTE, SECOND, setupService } from '../support/outage.js';

useFakeTime();

const both = { failure: ['throws', 'hangs'], keepWarm: [false, true] };

test.each([
  ...combinations({
    keys: [1, 50],
    staleAfter: [SECOND, HOUR, DAY],
    every: [20 * SECOND],
    length: [2 * HOUR],
    ...both,
  }),
  ...combinations({ keys: [20], staleAfter: [HOUR], every: [SECOND], length: [5 * SECOND, 2 * MINUTE], ...both }),
])('an outage does not multiply the load, and is soon made up for: %j', checkOutage);

test.each([false, true])('an origin that flaps is soon caught up with (keepWarm: %s)', async (keepWarm) => {
  const { origin, run, oldest } = await setupService({ keys: 200, staleAfter: HOUR, every: 10 * SECOND, keepWarm });
  // It answers one load in each minute.
  let answeredAt = 0;
  origin.fail = () => {
    if (Date.now() < answeredAt + MINUTE) return FAILURES.throws();
    answeredAt = Date.now();
  };
  await run(HOUR + 10 * MINUTE);
  origin.fail = FAILURES.throws;
  origin.loadedAt.length = 0;
  await run(HOUR);
  expect(origin.loadedAt.length).toBeLessThanOrEqual(2 * 200 + 50);
  const backAt = Date.now();
  origin.fail = undefined;
  await run(HOUR + MINUTE);
  expect(oldest()).toBeGreaterThanOrEqual(backAt);
});

test('markStale in an outage costs one try each time, and the pause goes on from there', async () => {
  const { cached, origin, run } = await setupService({ keys: 1, staleAfter: HOUR, keepWarm: true });
  origin.fail = FAILURES.throws;
  await run(3 * HOUR);
  origin.loadedAt.length = 0;
  for (const _ of range(12)) await cached.markStale(0).then(() => run(5 * MINUTE));
  expect(origin.loadedAt.length).toBe(12);
});

test('two bad minutes do not use up a quota that counts refusals', async () => {
  const { origin, run, oldest } = await setupService({ keys: 20, staleAfter: HOUR, keepWarm: true });
  const backAt = Date.now() + HOUR + 2 * MINUTE;
  const isOverQuota = () => origin.loadedAt.filter((time) => time > Date.now() - HOUR).length > 60;
  origin.fail = () => (Date.now() < backAt || isOverQuota() ? FAILURES.throws() : undefined);
  await run(HOUR + 5 * MINUTE);
  expect(oldest()).toBeGreaterThanOrEqual(backAt);
});

test('keys that are broken for good do not delay the recovery of the others', async () => {
  const { cached, origin, run } = await setupService({ keys: 60, staleAfter: HOUR, every: 10 * SECOND });
  const onlyBroken = (key) => (key < 50 ? FAILURES.throws() : undefined);
  origin.fail = onlyBroken;
  await run(3 * HOUR - MINUTE);
  origin.fail = FAILURES.throws;
  await run(3 * MINUTE);
  origin.fail = onlyBroken;
  await run(4 * MINUTE);
  expect(range(10).map((key) => cached.peek(50 + key).status)).toEqual(Array(10).fill('fresh'));
});

describe('one key that never loads does not delay the recovery of the others', () => {
  const onlyFor = (broken) => (key) => (key === broken ? FAILURES.throws() : undefined);

  test.each([
    ['it has no value', (cached) => cached('broken')],
    ['it has an old value', (cached) => cached.set(['broken'], 'old', { staleAfter: 0 })],
  ])('if it began to fail long before them, and %s', async (_, addKey) => {
    const { cached, origin, run } = await setupService({ keys: 20, staleAfter: HOUR, keepWarm: true });
    origin.fail = onlyFor('broken');
    addKey(cached);
    await run(HOUR - 1);
    origin.fail = FAILURES.throws;
    await run(10 * SECOND);
    origin.fail = onlyFor('broken');
    await run(20 * SECOND);
    expect(range(20).map((key) => cached.peek(key).status)).toEqual(Array(20).fill('fresh'));
  });

  test('if it broke in the same outage, and is called first', async () => {
    const { cached, origin, run } = await setupService({ keys: 20, staleAfter: HOUR, every: SECOND });
    await advance(HOUR);
    origin.fail = FAILURES.throws;
    await run(2 * MINUTE);
    origin.fail = onlyFor(0);
    await run(3 * MINUTE);
    expect(cached.stats().failing).toBe(1);
  });
});

test.each([2, 3])('%i busy keys that broke in the outage let a quiet key have its turn', async (keys) => {
  const { cached, origin, run } = await setupService({ keys, staleAfter: HOUR, every: SECOND });
  await cached('quiet');
  await advance(HOUR);
  async function runBeside(duration) {
    for (const _ of range(duration / (2 * SECOND))) await Promise.all([run(2 * SECOND), cached('quiet')]);
  }
  origin.fail = FAILURES.throws;
  await runBeside(2 * MINUTE);
  origin.fail = (key) => (key === 'quiet' ? undefined : FAILURES.throws());
  // Each broken key may take one turn first, which doubles the wait.
  await runBeside(2 ** (keys + 1) * 2 * MINUTE);
  expect(cached.peek('quiet').status).toBe('fresh');
});

describe('a blip is soon made up for, though no load has succeeded since', () => {
  async function checkBlip({ cached, origin, run }, fail) {
    origin.fail = FAILURES.throws;
    await run(10 * SECOND);
    origin.fail = fail;
    await run(MINUTE);
    expect(range(18).map((key) => cached.peek(key + 2).status)).toEqual(Array(18).fill('fresh'));
  }

  test.each([10 * MINUTE, 8 * HOUR])('another blip, and %i quiet milliseconds', async (quiet) => {
    const service = await setupService({ keys: 20, staleAfter: HOUR, every: SECOND });
    await advance(HOUR);
    service.origin.fail = FAILURES.throws;
    await Promise.all([service.cached(0), service.cached(1), advance(quiet)]);
    await checkBlip(service, undefined);
  });

  test.each([false, true])('two keys broke an hour ago (keepWarm: %s)', async (keepWarm) => {
    const service = await setupService({ keys: 20, staleAfter: HOUR, every: SECOND, keepWarm });
    const fail = (key) => (key < 2 ? FAILURES.throws() : undefined);
    service.origin.fail = fail;
    for (const key of [0, 1]) await service.cached.markStale(key);
    await service.run(HOUR - SECOND);
    await checkBlip(service, fail);
  });
});

test.each([2, 16, 200])('%i keys that go stale one by one keep within the bound', async (keys) => {
  const { cached, origin, run } = await setupService({ keys, staleAfter: HOUR, keepWarm: true });
  for (const key of range(keys)) await Promise.all([cached.update(key), run(HOUR / keys)]);
  origin.fail = FAILURES.throws;
  origin.loadedAt.length = 0;
  await run(HOUR);
  expect(origin.loadedAt.length).toSatisfy((loads) => loads > keys && loads <= 2 * keys + 50);
});

test.each(['update', 'refresh'])('a burst of %s in a short outage does not make a long pause', async (helper) => {
  const { cached, origin, run, oldest } = await setupService({ keys: 1, staleAfter: HOUR, every: SECOND });
  origin.fail = FAILURES.throws;
  for (const _ of range(50)) await Promise.allSettled([cached[helper](0), advance(200)]);
  const backAt = Date.now();
  origin.fail = undefined;
  await run(12 * SECOND);
  expect(oldest()).toBeGreaterThanOrEqual(backAt);
});

test('a given max keeps its meaning', async () => {
  const service = { keys: 1, staleAfter: HOUR, keepWarm: true, backoff: { max: '30s' } };
  const { origin, run } = await setupService(service);
  origin.fail = FAILURES.throws;
  await run(2 * HOUR);
  expect(origin.loadedAt.at(-1) - origin.loadedAt.at(-2)).toBe(30 * SECOND);
});

test.each([
  ['markStale', (cached, key) => cached.markStale(key), () => '1h'],
  ['a failed update', (cached, key) => cached.update(key).catch(() => {}), () => '1h'],
  ['set', (cached, key) => cached.set([key], 'seed', { staleAfter: 0 }), '1h'],
])('a value that %s has made stale still backs off by its lifetime', async (_, makeStale, staleAfter) => {
  const { cached, origin, run } = await setupService({ keys: 20, staleAfter, every: 10 * SECOND });
  origin.fail = FAILURES.throws;
  for (const key of range(20)) await makeStale(cached, key);
  origin.loadedAt.length = 0;
  await run(HOUR);
  expect(origin.loadedAt.length).toSatisfy((loads) => loads >= 15 && loads <= 90);
});

test('a stale record from a store backs off by the lifetime too', async () => {
  const options = { name: 'n', store: kvStore(new Map()), staleAfter: '1h', onError() {} };
  const writer = swr(() => 'old', options);
  for (const key of range(20)) await writer(key).then(() => writer.markStale(key));
  const reader = swr(FAILURES.throws, options);
  for (const _ of range(120)) await Promise.all([...range(20).map((key) => reader(key)), advance(30 * SECOND)]);
  expect(reader.stats().loads).toSatisfy((loads) => loads >= 20 && loads <= 90);
});
