import cluster from 'node:cluster';
import fc from 'fast-check';
import pg from 'pg';
import { batched, swr } from 'swr-memo';
import { broadcastBus, busStore, clusterBus, postgresBus } from 'swr-memo/bus';
import { derived } from 'swr-memo/derived';
import { describe, expect, test } from 'vitest';
import { advance, delay, flush, range, setup, useFakeTime, watch } from '../support/origin.js';
import { counting, memoryBus } from './support/index.js';

useFakeTime();

/** Two stores on one bus stand for two processes. Both hold the keys 1 and 2. */
async function pair(options = {}) {
  const bus = memoryBus();
  const store = busStore(bus);
  const [here, there] = [counting(store, options), counting(busStore(bus), options)];
  for (const { cached } of [here, there]) await Promise.all([cached(1), cached(2)]);
  return { bus, store, here, there };
}

const statuses = ({ cached }) => [1, 2].map((key) => cached.peek(key)?.status);
const manual = (bus, options = {}) => setup({ name: 'users', store: busStore(bus), ...options });

const WRITES = [
  ['invalidate', (cached) => cached.invalidate(1), [undefined, 'fresh'], [undefined, 'fresh']],
  ['invalidateTag', (cached) => cached.invalidateTag('user:2'), ['fresh', undefined], ['fresh', undefined]],
  ['clear', (cached) => cached.clear(), [undefined, undefined], [undefined, undefined]],
  ['markStale', (cached) => cached.markStale(1), ['stale', 'fresh'], ['stale', 'fresh']],
  ['set', (cached) => cached.set([1], 9), ['fresh', 'fresh'], [undefined, 'fresh']],
  ['update', (cached) => cached.update(1), ['fresh', 'fresh'], [undefined, 'fresh']],
  ['refresh', (cached) => cached.refresh(1), ['fresh', 'fresh'], [undefined, 'fresh']],
];

describe('writes', () => {
  test.each(WRITES)('%s reaches every wrapper of its name, and no other', async (_, write, own, others) => {
    const { bus, store, here, there } = await pair({ refreshCooldown: 0 });
    const [sibling, stranger] = [counting(store), counting(busStore(bus), { name: 'orders' })];
    for (const { cached } of [sibling, stranger]) await Promise.all([cached(1), cached(2)]);
    await write(here.cached);
    expect([here, there, sibling, stranger].map(statuses)).toEqual([own, others, others, ['fresh', 'fresh']]);
    expect([here.errors, there.errors]).toEqual([[], []]);
  });

  test('a wrapper of the same store hears at once, and keeps what it loads before the echo', async () => {
    const listeners = [];
    const sent = [];
    const store = busStore({ publish: (text) => sent.push(text), subscribe: (one) => listeners.push(one) && flush });
    const [writer, sibling] = [counting(store), counting(store)];
    await sibling.cached(1);
    writer.cached.invalidate(1);
    expect([await sibling.cached(1), await writer.cached(1)]).toEqual([2, 1]);
    listeners[0].message(sent[0]);
    expect([await sibling.cached(1), await writer.cached(1)]).toEqual([2, 1]);
  });

  test('loads, background refreshes and new versions send nothing', async () => {
    let version = 0;
    const { bus, here } = await pair({ staleAfter: 100, version: { check: () => version, every: 1000 } });
    await advance(100);
    await here.cached(1);
    version++;
    await advance(2000);
    expect(here.cached.peek(1).value).toBeGreaterThan(3);
    expect(bus.sent).toEqual([]);
  });

  test("another process's write fences a running load", async () => {
    const bus = memoryBus();
    const [writer, reader] = [manual(bus), manual(bus)];
    const early = reader.cached('k');
    await flush();
    await writer.cached.invalidate('k');
    const late = reader.cached('k');
    await flush();
    await reader.loads[1].resolve('new');
    await reader.loads[0].resolve('old');
    expect([await early, await late, await reader.cached('k')]).toEqual(['old', 'new', 'new']);
  });

  test('during an update the others serve their value, and a load from before its end is not kept', async () => {
    const bus = memoryBus();
    const [writer, reader] = [manual(bus), manual(bus, { staleAfter: 10 })];
    await reader.cached.set(['k'], 'old');
    const updated = writer.cached.update('k');
    await advance(10);
    expect(await reader.cached('k')).toBe('old');
    await flush();
    await writer.loads[0].resolve('new');
    await updated;
    await reader.loads[0].resolve('old');
    expect(reader.cached.peek('k')).toBeUndefined();
  });

  test.each(['update', 'markStale'])('all advance when %s comes faster than a load ends', async (method) => {
    const bus = memoryBus();
    let origin = 0;
    const load = () => {
      const read = origin;
      return delay(100).then(() => read);
    };
    const fleet = range(3).map(() => swr(load, { name: 'n', store: busStore(bus) }));
    const served = fleet.map((cached) => watch(cached()));
    await advance(100);
    const seen = served.map(({ value }) => value);
    for (origin = 1; origin <= 50; origin++) {
      fleet[origin % 2][method]();
      for (const [index, cached] of fleet.entries()) cached().then((value) => seen.splice(index, 1, value));
      await advance(30);
    }
    expect(Math.min(...seen)).toBeGreaterThan(40);
  });

  test('a write, and an update, resolve only when the bus has taken them', async () => {
    const takes = [];
    const { cached } = counting(busStore({ ...memoryBus(), publish: () => new Promise((take) => takes.push(take)) }));
    const writes = [watch(cached.invalidate(1)), watch(cached.update(2))];
    await advance(500);
    expect(writes.map(({ state }) => state)).toEqual(['pending', 'pending']);
    takes[0]();
    await flush();
    expect(writes.map(({ state }) => state)).toEqual(['resolved', 'pending']);
    takes[1]();
    await flush();
    expect(writes[1].state).toBe('resolved');
  });

  test('a derived value and a batched wrapper follow the bus', async () => {
    const bus = memoryBus();
    let round = 0;
    const load = batched(async (ids) => new Map(ids.map((id) => [id, round])));
    const source = swr(load, { name: 'users', store: busStore(bus) });
    const sum = swr(derived([source], async () => (await Promise.all([source(1), source(2)])).join()));
    const read = async () => (await Promise.all([sum(), advance(50)]))[0];
    expect(await read()).toBe('0,0');
    round++;
    await counting(busStore(bus)).cached.invalidate(2);
    expect(await read()).toBe('0,1');
  });
});

describe('messages', () => {
  test('a burst shares a few, each under 8,000 bytes, and loses no key', async () => {
    const { bus, here, there } = await pair({ maxEntries: 20_000 });
    const keys = range(10_000).map((index) => `ключ ${index}`);
    await Promise.all(keys.map((key) => there.cached(key)));
    await Promise.all(keys.map((key) => here.cached.invalidate(key)));
    expect(there.cached.stats().entries).toBe(2);
    expect(bus.sent.length).toBeLessThan(50);
    expect(Math.max(...bus.sent.map((text) => Buffer.byteLength(text)))).toBeLessThan(8000);
  });

  test('a key or tag of any text or number removes its own entry alone', async () => {
    const anyText = fc.string({ unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)) });
    const anyKey = fc.oneof(anyText, fc.double(), fc.constantFrom('1', 1, '__proto__', '"]}', '\0'));
    const property = fc.asyncProperty(anyKey, anyText, async (key, tag) => {
      const { here, there } = await pair({ tags: (_value, given) => (given === 'tagged' ? [tag] : []) });
      await Promise.all([there.cached([key, 0]), there.cached(key), there.cached('tagged')]);
      const before = there.cached.stats().entries;
      await Promise.all([here.cached.invalidate(key), here.cached.invalidateTag(tag)]);
      expect([there.cached.peek(key), there.cached.peek('tagged')]).toEqual([undefined, undefined]);
      expect(there.cached.stats().entries).toBe(before - 2);
    });
    await fc.assert(property, { seed: 31, numRuns: 200 });
  });

  test('what fits in no message is sent as clear', async () => {
    const kinds = new Set();
    for (let length = 7850; length < 7950; length++) {
      const { bus, here, there } = await pair();
      await here.cached.invalidateTag('x'.repeat(length));
      const { clear = false } = JSON.parse(bus.sent[0]);
      kinds.add(clear);
      expect(bus.sent[0].length).toBeLessThan(8000);
      expect(there.cached.stats().entries).toBe(clear ? 0 : 2);
    }
    expect(kinds.size).toBe(2);
    const { here, there } = await pair({ key: (key) => key });
    await there.cached('x'.repeat(9000));
    await here.cached.invalidate('x'.repeat(9000));
    expect(there.cached.peek('x'.repeat(9000))).toBeUndefined();
  });

  test('a tag that is null, as a trigger makes it from a NULL column, is skipped', async () => {
    const { bus, there } = await pair();
    bus.deliver('{"tags":[null]}');
    bus.deliver('{"tags":[null,"user:1"]}');
    expect([statuses(there), there.errors]).toEqual([[undefined, 'fresh'], []]);
  });

  test.each([
    ['user:1', /JSON/],
    ['', /must be a string/],
    [{ tags: ['user:1'] }, /must be a string/],
    ['null', /no tags/],
    ['{"tag":"user:1"}', /no tags/],
    ['{"tags":"user:1"}', /tags must be an array/],
    ['{"tags":[1]}', /tags must be strings/],
    ['{"invalidate":[1]}', /invalidate must be/],
    ['{"invalidate":["1"]}', /invalidate must be/],
    ['{"invalidate":["n1"],"clear":"no"}', /clear must be/],
    ['{"name":7,"clear":true}', /name must be/],
    ['{"v":2,"clear":true}', /version must be 1; got 2/],
  ])('%j goes to onError, and harms nothing', async (text, cause) => {
    const { bus, here, there } = await pair();
    bus.deliver(text);
    expect(there.errors).toEqual([expect.stringMatching(/^swr-memo: a message on the bus cannot be read/)]);
    expect(there.errors[0]).toMatch(cause);
    expect(statuses(there)).toEqual(['fresh', 'fresh']);
    await here.cached.invalidate(1);
    expect(statuses(there)).toEqual([undefined, 'fresh']);
  });
});

describe('a bus that is down', () => {
  test.each(WRITES)('%s applies here, and is sent when the bus is back', async (name, write, own, others) => {
    const { bus, here, there } = await pair({ refreshCooldown: 0 });
    bus.state = 'down';
    const written = watch(write(here.cached));
    await advance(60_000);
    expect(written.state).toBe(/update|refresh/.test(name) ? 'resolved' : 'rejected');
    expect([statuses(here), statuses(there), here.errors]).toEqual([own, ['fresh', 'fresh'], ['down']]);
    bus.state = 'up';
    await advance(1000);
    expect([statuses(here), statuses(there), bus.sent.length]).toEqual([own, others, 1]);
  });

  test('the first write after the outage resolves, and takes the earlier ones along', async () => {
    const { bus, here, there } = await pair();
    bus.state = 'down';
    await expect(here.cached.invalidate(1)).rejects.toThrow('down');
    bus.state = 'up';
    await here.cached.invalidate(2);
    expect(statuses(there)).toEqual([undefined, undefined]);
  });

  test.each([
    [1000, 'fresh'],
    [1001, undefined],
  ])('after %i unsent writes, another key is %s', async (count, status) => {
    const { bus, here, there } = await pair();
    bus.state = 'down';
    for (const _ of range(2)) await Promise.allSettled(range(count).map((index) => here.cached.invalidate(index + 2)));
    bus.state = 'up';
    await advance(1000);
    expect(statuses(there)).toEqual([status, undefined]);
  });

  test('if it hangs, calls do not wait, and each of a stream of writes rejects and arrives later', async () => {
    const { bus, here, there } = await pair();
    bus.state = 'hanging';
    const first = watch(here.cached.update(1));
    await advance(1000);
    await advance(0);
    expect(first.state).toBe('resolved');
    const writes = [];
    for (const key of range(20)) {
      writes.push(watch(here.cached.invalidate(key)));
      expect(await here.cached(key)).toBeGreaterThan(2);
      await advance(1000);
    }
    expect(writes.slice(0, 10).map(({ error }) => error?.message)).toEqual(
      range(10).map(() => 'swr-memo: the bus did not answer within 4000 ms'),
    );
    await here.cached.update(1);
    bus.state = 'up';
    for (const _ of range(6)) await advance(1000);
    expect(statuses(there)).toEqual([undefined, undefined]);
  });

  test('after a gap, an entry is served only if its load fails, and a running load is not kept', async () => {
    const bus = memoryBus();
    const { cached, loads } = manual(bus, { retry: 0 });
    await Promise.all([cached.set(['a'], 'old'), cached.set(['b'], 'old')]);
    cached('c');
    await flush();
    for (const listener of bus.listeners) listener.gap();
    const calls = [cached('a'), cached('b')];
    await flush();
    await Promise.all([loads[0].resolve('old'), loads[1].resolve('new'), loads[2].reject(new Error('origin'))]);
    expect([...(await Promise.all(calls)), cached.peek('c')]).toEqual(['new', 'old', undefined]);
  });

  test('if it hangs, a failed update and the calls that have joined it wait 1 s at most, and then not at all', async () => {
    const { bus, there } = await pair();
    const { cached, loads } = manual(bus, { retry: 0, onError() {} });
    bus.state = 'hanging';
    for (const [index, wait] of [1000, 0].entries()) {
      const calls = [watch(cached.update(1)), watch(cached(1))];
      await flush();
      await loads[index].reject(new Error('origin'));
      await advance(wait);
      await advance(0);
      expect(calls.map(({ error }) => error?.message)).toEqual(['origin', 'origin']);
      for (const _ of range(4)) await advance(1000);
    }
    const marked = watch(cached.markStale(1));
    for (const _ of range(10)) await advance(1000);
    expect(marked.state).toBe('rejected');
    bus.state = 'up';
    for (const _ of range(6)) await advance(1000);
    expect(statuses(there)).toEqual(['stale', 'fresh']);
  });

  test('a failed subscription is told to each wrapper once, also to one made later, until it is mended', async () => {
    const bus = memoryBus();
    const store = busStore(bus);
    const [listener] = bus.listeners;
    const early = counting(store);
    listener.report(new Error('deaf'));
    const late = counting(store);
    await flush();
    expect([early.errors, late.errors]).toEqual([['deaf'], ['deaf']]);
    listener.gap();
    const last = counting(store);
    for (const { cached } of [early, late, last]) await cached(1);
    expect([early.errors, late.errors, last.errors]).toEqual([['deaf'], ['deaf'], []]);
  });
});

describe('close', () => {
  test('sends what is pending, invalidates running updates, and ends the subscription', async () => {
    const { bus, store, here, there } = await pair();
    const slow = setup({ name: 'users', store });
    bus.state = 'down';
    await here.cached.invalidate(1).catch(() => {});
    slow.cached.update(2);
    bus.state = 'up';
    await Promise.all([store.close(), store.close()]);
    expect([statuses(there), bus.listeners.size]).toEqual([[undefined, undefined], 1]);
    expect([await here.cached(1), await here.cached(1)]).toEqual([3, 3]);
    await expect(here.cached.invalidate(1)).rejects.toThrow('the store is closed');
  });

  test('ends although the bus hangs, and tries no more', async () => {
    const { bus, store, here } = await pair();
    bus.state = 'hanging';
    here.cached.invalidate(1).catch(() => {});
    const closed = watch(store.close());
    await advance(4000);
    await advance(0);
    bus.state = 'up';
    await advance(10_000);
    expect([closed.state, bus.sent]).toEqual(['resolved', []]);
  });

  test('a closed wrapper hears nothing, and its update still reaches the others', async () => {
    const { bus, here, there } = await pair();
    await here.cached.close();
    await here.cached.update(1);
    bus.deliver('nonsense');
    expect([statuses(there), here.errors]).toEqual([[undefined, 'fresh'], []]);
  });
});

test('a pool whose clients cannot be made goes to onError', async () => {
  const store = busStore(postgresBus(new pg.Pool({ connectionString: 'postgres://127.0.0.1:port/db' })));
  const { cached, errors } = counting(store);
  await advance(5000);
  expect([await cached(1), await cached(1), errors]).toEqual([1, 1, [expect.stringContaining('Invalid URL')]]);
  await store.close();
});

// None of these connects: a pg client does so only when it is asked to.
test.each([
  [() => busStore(), 'the bus must be an object with publish and subscribe'],
  [() => busStore(new pg.Pool()), 'such as postgresBus(pool)'],
  [() => busStore({ publish() {}, subscribe() {} }), 'subscribe must be a function'],
  [() => counting(busStore(memoryBus()), { name: 'n'.repeat(1001) }), 'the length of name must be at most 1000'],
  [() => postgresBus(null), 'the client must be the sql of postgres.js or a Pool of pg; got null'],
  [() => postgresBus({ query() {} }), 'the client must be the sql of postgres.js or a Pool of pg'],
  [() => postgresBus('postgres://app:secret@host/db'), /Pool of pg, not a connection string$/],
  [() => postgresBus(new pg.Client()), 'a Pool of pg, not a Client'],
  ...['', 'x'.repeat(64), 'é'.repeat(32), 'a\0b', 7].map((channel) => [
    () => postgresBus(new pg.Pool(), { channel }),
    'channel must be text of 1 to 63 bytes',
  ]),
  [() => postgresBus(new pg.Pool(), { chanel: 'a' }), 'did you mean channel?'],
  [() => clusterBus(), 'the default export of node:cluster'],
  [() => clusterBus({ ...cluster }), 'the default export of node:cluster'],
  [() => broadcastBus('swr-memo'), 'the channel must be a BroadcastChannel'],
  [() => broadcastBus(new MessageChannel().port1), 'the channel must be a BroadcastChannel'],
])('bad input is refused (%#)', (make, message) => {
  expect(make).toThrow(message);
});
