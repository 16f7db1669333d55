import { AsyncLocalStorage } from 'node:async_hooks';
import pLimit from 'p-limit';
import { batched, byContent, swr, TimeoutError, withSignal } from 'swr-memo';
import { describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, range, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

function setup(batchOptions, options, adapt = (fn) => fn) {
  const { fn, loads } = createOrigin();
  const errors = [];
  const cached = swr(batched(adapt(fn), batchOptions), { onError: (event) => errors.push(event), ...options });
  return { cached, loads, errors, batches: () => loads.map(({ args }) => args.at(-1)) };
}
const by = ({ id }) => id;

describe('a batch', () => {
  test('holds the misses of one turn, each id once', async () => {
    const { cached, loads, batches } = setup();
    await cached.set([2], 'cached');
    const calls = [1, 2, 3, 1].map(cached);
    await null;
    calls.push(cached(4));
    await flush();
    expect(batches()).toEqual([[1, 3, 4]]);
    await loads[0].resolve(['a', 'c', 'd']);
    expect(await Promise.all(calls)).toEqual(['a', 'cached', 'c', 'a', 'd']);
    [1, 3].forEach(cached.invalidate);
    expect([...cached.entries()].map(({ key }) => key)).toEqual([2, 4]);
  });

  test('leaves at once when full, and otherwise after its wait', async () => {
    const { cached, batches } = setup({ size: 2, wait: 10 });
    range(3).map(cached);
    await advance(9);
    expect(batches()).toEqual([[0, 1]]);
    await advance(1);
    expect(batches()).toEqual([[0, 1], [2]]);
  });

  test('of refreshes gathers for 50 ms, and takes one slot of a shared concurrency', async () => {
    const concurrency = pLimit(1);
    const { cached, loads, batches } = setup({ size: 30 }, { staleAfter: 0, concurrency });
    for (const id of range(60)) cached.set([id], 'old');
    for (const id of range(60)) {
      expect(await cached(id)).toBe('old');
      await advance(2);
    }
    await advance(100);
    expect(batches()).toEqual([range(25)]);
    await loads[0].resolve(range(25));
    await advance(0);
    expect([batches()[1].length, concurrency.activeCount]).toEqual([30, 1]);
  });

  test('of refreshes with no size limit holds every stale id, in order, except those dropped meanwhile', async () => {
    const { cached, batches } = setup({ size: Infinity }, { staleAfter: 0 });
    const ids = range(2000);
    for (const id of ids) cached.set([id], 'old');
    await Promise.all(ids.map(cached));
    for (const id of ids) if (id % 2) cached.invalidate(id);
    await advance(50);
    await flush();
    expect(batches()).toEqual([ids.filter((id) => id % 2 === 0)]);
  });

  test('takes one slot of maxLoads, and further ids while it waits for it', async () => {
    const { cached, loads, batches } = setup({}, { maxLoads: 1 });
    for (const ids of [[1, 2], [3], [4]]) {
      ids.map(cached);
      await flush();
    }
    await loads[0].resolve([1, 2]);
    expect(batches()).toEqual([
      [1, 2],
      [3, 4],
    ]);
  });

  test('runs with the this and async context of its first call', async () => {
    const context = new AsyncLocalStorage();
    function load(ids) {
      return ids.map(() => [this, context.getStore()].join());
    }
    const cached = swr(batched(load, { size: 2 }));
    const calls = ['a', 'b', 'c'].map((id) => context.run(id, () => cached.call(id, id)));
    expect(await Promise.all(calls)).toEqual(['a,a', 'a,a', 'c,c']);
  });

  test('waits for a store that answers its ids one by one, but not for a load elsewhere', async () => {
    async function claim({ key, onWait }) {
      await new Promise((resolve) => setTimeout(resolve, key * 10));
      if (key === 3) await new Promise(() => onWait());
      const record = { result: 'shared', storedAt: Date.now(), staleAt: Infinity, expiresAt: Infinity };
      return key === 4 ? { record } : { lease: { commit: async () => true, release() {} } };
    }
    const { cached, batches } = setup({}, { name: 'n', store: { open: () => ({ claim }) } });
    range(6).map(cached);
    await advance(50);
    await advance(0);
    expect(batches()).toEqual([[0, 1, 2, 5]]);
  });

  test('also forms outside a wrapper', async () => {
    const load = vi.fn((ids) => ids.map((id) => id || new Error('no zero')));
    expect(await Promise.allSettled([0, 1].map(batched(load)))).toMatchObject([{ status: 'rejected' }, { value: 1 }]);
    expect(load).toHaveBeenCalledTimes(1);
  });
});

describe('each id', () => {
  test('has its own fence and retries', async () => {
    const { cached, loads, batches } = setup({}, { retry: 1 });
    const calls = [1, 2, 3].map(cached);
    await flush();
    cached.invalidate(1);
    await loads[0].resolve(['outdated', new Error('down'), 'c']);
    await advance(100);
    await loads[1].resolve(['b']);
    expect([await Promise.all(calls), batches()[1], cached.peek(1)]).toEqual([['outdated', 'b', 'c'], [2], undefined]);
  });

  test('has its own timeout, and the signal aborts when none is left', async () => {
    const { cached, loads } = setup({}, { timeout: 100 }, withSignal);
    const calls = [1, 2].map(cached).map(watch);
    await advance(99);
    expect(loads[0].args).toMatchObject([{ aborted: false }, [1, 2]]);
    await advance(1);
    expect(calls.map(({ error }) => error)).toEqual([expect.any(TimeoutError), expect.any(TimeoutError)]);
    expect(loads[0].args[0].reason).toBeInstanceOf(TimeoutError);
  });

  test('that a caller waits for keeps the signal on through close()', async () => {
    const { cached, loads } = setup({}, { staleAfter: 0, expireAfter: 60 }, withSignal);
    for (const id of [1, 2]) cached.set([id], 'old');
    [1, 2].map(cached);
    await advance(60);
    const call = cached(2);
    await cached.close();
    await loads[0].resolve(['a', 'b']);
    expect([await call, loads[0].args[0].aborted]).toEqual(['b', false]);
  });

  test('may be an object that the caller goes on to change', async () => {
    const cached = swr(batched((queries) => new Map(queries.map(({ page }) => [{ page }, page]))));
    const query = {};
    expect(await Promise.all([1, 2].map((page) => cached(Object.assign(query, { page }))))).toEqual([1, 2]);
  });

  test('may come back as a new instance under byContent', async () => {
    class Id {
      constructor(hex) {
        this.hex = hex;
      }
    }
    const cached = swr(
      batched((ids) => ids.map(({ hex }) => ({ id: new Id(hex) })), { by }),
      { key: byContent },
    );
    expect(await cached(new Id('a'))).toEqual({ id: new Id('a') });
  });
});

describe('results', () => {
  const down = new Error('down');

  test.each([
    [{ by }, [{ id: 9 }, null, { id: 2 }]],
    [
      {},
      new Map([
        [9, 'unasked'],
        [2, { id: 2 }],
      ]),
    ],
    [{}, [undefined, { id: 2 }]],
  ])('that leave an id out give it undefined, which is cached (%#)', async (options, results) => {
    const { cached, loads } = setup(options);
    const calls = [1, 2].map(cached);
    await flush();
    await loads[0].resolve(results);
    expect(await Promise.all(calls)).toEqual([undefined, { id: 2 }]);
    expect([...cached.entries()].map(({ key }) => key)).toEqual([1, 2]);
  });

  test.each([
    [{}, () => Promise.reject(down), /down/],
    [{}, () => [down, down], /down/],
    [{ by }, () => [down], /down/],
    [{}, () => ['a'], /length 1 for 2 ids/],
    [{}, () => ({ rows: [] }), /must be an array or a Map/],
    [{}, (ids) => ids.reverse(), /changed the order of its ids/],
    [{ by }, () => [{ userId: 1 }], /result of by must be an id; got undefined/],
    [{ by: (row) => row.no.id }, () => [{}], /by option failed/],
    [{ by }, () => [{ id: '1' }, { id: 2n }], /number \d and got the (string|bigint) \d, which matches only as text/],
    [
      {},
      () =>
        new Map([
          ['1', 'a'],
          ['2', 'b'],
        ]),
      /only as text/,
    ],
  ])('that are bad fail with the cause, and leave good values in place (%#)', async (options, load, message) => {
    const cached = swr(batched(load, options));
    for (const id of [1, 2]) cached.set([id], 'old');
    const outcomes = await Promise.allSettled([1, 2].map(cached.update));
    for (const { reason } of outcomes) expect(reason.message).toMatch(message);
    expect(await Promise.all([1, 2].map(cached))).toEqual(['old', 'old']);
  });
});

test.each([
  [[5], /first argument of batched must be a function/],
  [[by, { size: 0 }], /size must be a whole number from 1/],
  [[by, { wait: Infinity }], /wait must be a finite duration/],
  [[by, { by: 'id' }], /by must be a function/],
  [[by, { maxBatchSize: 5 }], /unknown option maxBatchSize; use by, size/],
])('batched refuses %j', (args, message) => {
  expect(() => batched(...args)).toThrow(message);
});
