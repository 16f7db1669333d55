import { inspect } from 'node:util';
import { batched, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test } from 'vitest';
import { advance, flush, setup, useFakeTime } from '../support/origin.js';

useFakeTime();

describe('onCall', () => {
  function setupCalls(options) {
    const events = [];
    return { ...setup({ onCall: (event) => events.push(event), ...options }), events };
  }

  test.each([{}, { softTimeout: 10 }, { clone: true }, { name: 'n', store: kvStore(new Map()) }])(
    'hears of each call at once, as the counters count it (%#)',
    async (options) => {
      const { cached, loads, events } = setupCalls({ staleAfter: 100, ...options });
      cached('k');
      cached.withStatus('k');
      expect(events).toHaveLength(2);
      await flush();
      await loads[0].resolve('v');
      await cached('k');
      await advance(100);
      for (const _ of [1, 2]) await Promise.all([cached('k'), advance(10)]);
      const statuses = ['miss', 'miss', 'fresh', 'stale', 'stale'];
      expect(events).toEqual(statuses.map((status) => ({ key: 'k', args: ['k'], status })));
      expect(cached.stats()).toMatchObject({ misses: 2, hits: 1, staleHits: 2 });
    },
  );

  test('hears of a cached error as a hit, and of nothing that the counters leave out', async () => {
    const { cached, loads, events } = setupCalls({ errorExpireAfter: '1h' });
    cached.update({ id: 1 });
    await loads[0].reject('down');
    const { key } = cached.peek({ id: 1 });
    await cached({ id: 1 }).catch(() => {});
    await cached.close();
    cached({ id: 1 });
    expect(events).toEqual([{ key, args: [{ id: 1 }], status: 'fresh' }]);
  });

  test('gets only the id of a batched call', async () => {
    const seen = [];
    const cached = swr(
      batched((ids) => ids),
      { onCall: ({ args }) => seen.push(args) },
    );
    for (const _ of [1, 2]) await Promise.all([7].map(cached));
    expect(seen).toEqual([[7], [7]]);
  });

  test.each([() => JSON.parse('{'), async () => JSON.parse('{')])(
    'fails no call when it throws (%#)',
    async (onCall) => {
      const sources = [];
      const cached = swr(() => 'v', { onCall, onError: ({ source }) => sources.push(source) });
      expect([await cached(), await cached()]).toEqual(['v', 'v']);
      await flush();
      expect(sources).toEqual(['hook', 'hook']);
    },
  );

  test("may change the cache without the caller getting another key's value", async () => {
    const cached = swr((key) => key, { maxEntries: 1, staleAfter: 0, onCall: () => cached.set(['other'], 'other') });
    await cached.set(['k'], 'k');
    expect([await cached('k'), cached.stats().queued]).toEqual(['k', 0]);
  });

  test('may edit its array of arguments without changing what is loaded', async () => {
    const cached = swr((id) => id, { onCall: ({ args, status }) => args.unshift(status) });
    expect([await cached(7), await cached(7)]).toEqual([7, 7]);
  });

  test('has to be a function', () => {
    expect(() => swr(() => {}, { onCall: 'log' })).toThrow('onCall must be a function');
  });
});

test('console.log shows the name, the lifetimes and the counters, and no value, key or helper', async () => {
  const cached = swr(() => 'secret value', { name: 'users', staleAfter: '1s', expireAfter: () => '1h' });
  for (const _ of [1, 2]) await cached('secret key');
  const text = inspect({ cached }, { depth: null });
  expect(text).toMatch(/name: 'users',\s+staleAfter: 1000,\s+expireAfter: \[Function.*entries: 1,\s+hits: 1,/s);
  expect(text).not.toMatch(/secret|invalidate|errorExpireAfter/);
  expect(inspect(swr(() => {}, { errorExpireAfter: 5 }))).toContain('errorExpireAfter: 5');
});
