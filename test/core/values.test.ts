import { batched, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, setup, useFakeTime, watch } from '../support/origin.js';

useFakeTime();

describe('onRemove', () => {
  function setupRemovals(options) {
    const removed = [];
    const onRemove = ({ key, value, reason }) => removed.push([key, value, reason]);
    return { ...setup({ onRemove, ...options }), removed };
  }

  test.each([
    ['replaced', 'set', ({ set }) => set(['k'], 'new')],
    ['replaced', 'a value too heavy', ({ set }) => set(['k'], 'far too heavy')],
    ['invalidated', 'invalidate', ({ invalidate }) => invalidate('k')],
    ['invalidated', 'invalidateTag', ({ invalidateTag }) => invalidateTag('t')],
    ['invalidated', 'clear', ({ clear }) => clear()],
    ['evicted', 'another key', ({ set }) => set(['other'], 'new')],
    ['expired', 'the sweep', () => advance(60_000)],
    ['expired', 'a call', (cached) => advance(100).then(() => void cached('k'))],
    ['closed', 'close', ({ close }) => close()],
  ])('says %s for %s', async (reason, _, act) => {
    const bounds = { maxEntries: 1, maxSize: 5, sizeOf: (value) => value.length };
    const { cached, removed } = setupRemovals({ expireAfter: 100, tags: () => ['t'], ...bounds });
    await cached.set(['k'], 'old');
    await act(cached);
    expect(removed.filter(([, value]) => value === 'old')).toEqual([['k', 'old', reason]]);
  });

  test.each([
    ['fenced', {}, (cached) => cached.invalidate('k')],
    ['too late', { timeout: 10 }, () => advance(10)],
    ['too heavy', { maxSize: 1, sizeOf: () => 2 }, () => {}],
    ['expired at once', { expireAfter: 0 }, () => {}],
    ['refused by its tags', { tags: () => 5 }, () => {}],
  ])('says unkept for a value that is %s', async (_, options, meanwhile) => {
    const { cached, loads, removed } = setupRemovals(options);
    cached('k');
    await meanwhile(cached);
    await loads[0].resolve('v');
    await cached.close();
    expect(removed).toEqual([['k', 'v', 'unkept']]);
  });

  test('hears of the values of a batch that all its ids have given up', async () => {
    const { fn, loads } = createOrigin();
    const onRemove = vi.fn();
    const cached = swr(batched(fn), { timeout: 10, onRemove });
    const calls = Promise.allSettled([1, 2].map(cached));
    await advance(0).then(() => advance(10));
    await calls;
    await loads[0].resolve(['a', 'b']);
    expect(onRemove.mock.calls.flat()).toEqual([
      { key: 1, value: 'a', reason: 'unkept' },
      { key: 2, value: 'b', reason: 'unkept' },
    ]);
  });

  test.each([false, true])(
    'a refresh that returns the very same value removes nothing, with clone: %s',
    async (clone) => {
      const { cached, loads, removed } = setupRemovals({ staleAfter: 0, clone });
      const connection = {};
      await cached.set(['k'], connection);
      await cached('k').then(flush);
      await loads[0].resolve(connection);
      await cached('k').then(flush);
      await cached.markStale('k');
      await loads[1].resolve(connection);
      expect(removed).toEqual([]);

      await cached('k').then(flush);
      await cached.invalidate('k');
      await loads[2].resolve(connection);
      expect(removed).toEqual([['k', {}, 'invalidated']]);
      expect(removed[0][1]).toBe(connection);
    },
  );

  test.each([false, true])('hears of an object under several keys once, with the last (clone: %s)', async (clone) => {
    const { cached, loads, removed } = setupRemovals({ clone });
    const pool = {};
    for (const key of 'abc') cached(key);
    await cached.invalidate('c');
    for (const load of loads) await load.resolve(pool);
    await cached.invalidate('a');
    expect(removed).toEqual([]);
    await cached.set(['b'], 'other');
    expect(removed).toEqual([['b', pool, 'replaced']]);
  });

  test('does not hear of an object that is stored again in the same step', async () => {
    const { cached, removed } = setupRemovals({ maxEntries: 1 });
    const pool = {};
    await cached.set(['a'], pool);
    await cached.set(['b'], pool);
    cached.invalidate('b');
    await cached.set(['c'], pool);
    await flush();
    expect(removed).toEqual([]);
  });

  test('hears of an object again if it was stored again', async () => {
    const { cached, removed } = setupRemovals();
    const pool = {};
    for (const key of 'ab') {
      await cached.set([key], pool);
      await cached.clear();
    }
    expect(removed.map(([key]) => key)).toEqual(['a', 'b']);
  });

  test.each([
    [{ id: 1 }, {}],
    ['text', {}],
    ['text', { name: 'n', store: kvStore(new Map()) }],
    [{ id: 1 }, { name: 'n', store: kvStore(new Map()) }],
  ])('does not hear of %j, which a retry and a newer load share in one batch (%#)', async (value, options) => {
    const { fn, loads } = createOrigin();
    const onRemove = vi.fn();
    const cached = swr(batched(fn, { wait: 50 }), { retry: { count: 1, delay: 10 }, onRemove, ...options });
    cached(1);
    await advance(60);
    await loads[0].reject('down');
    await cached.invalidate(1);
    cached(1);
    await advance(60);
    await loads[1].resolve([value]);
    await cached.idle();
    expect([loads.length, cached.peek(1).value, onRemove.mock.calls]).toEqual([2, value, []]);
  });

  test('close() waits for its promises, earlier ones and failing ones too', async () => {
    const { fn: onRemove, loads: disposals } = createOrigin();
    const { cached, errors } = setup({ onRemove });
    for (const key of 'ab') await cached.set([key], key);
    await cached.invalidate('a');
    const closes = [watch(cached.close()), watch(cached.close())];
    await disposals[1].reject('cannot close');
    expect(closes.map(({ state }) => state)).toEqual(['pending', 'pending']);
    await disposals[0].resolve();
    expect([closes.map(({ state }) => state), errors.length]).toEqual([['resolved', 'resolved'], 1]);
  });

  test('hears of no error, and of undefined as of any value', async () => {
    const { cached, loads, removed } = setupRemovals({ errorExpireAfter: 100 });
    for (const key of 'ab') cached(key);
    await Promise.all([loads[0].reject('down'), loads[1].resolve(undefined)]);
    await cached.clear();
    expect(removed).toEqual([['b', undefined, 'invalidated']]);
  });

  test('finds the value gone, may call the helpers, and may throw', async () => {
    const seen = [];
    const { cached, errors } = setup({
      maxEntries: 2,
      onRemove({ key }) {
        seen.push(cached.peek(key));
        cached.invalidate('b');
        throw new Error('cannot close');
      },
    });
    for (const key of 'abc') cached.set([key], key);
    await flush();
    expect([seen, [...cached.entries()].map(({ key }) => key)]).toEqual([[undefined, undefined], ['c']]);
    expect(errors).toMatchObject([
      { source: 'hook', key: 'a' },
      { source: 'hook', key: 'b' },
    ]);
  });
});

describe('clone', () => {
  test('nobody outside holds the cached object', async () => {
    const spoil = (value) => value.roles.push('admin');
    const { cached, loads } = setup({ clone: true, staleAfter: 10, onRefresh: ({ value }) => (value.seen = true) });
    const calls = [cached('k'), cached('k')];
    const loaded = { roles: [] };
    await loads[0].resolve(loaded);
    const [first, second] = await Promise.all(calls);
    expect(first).not.toBe(second);
    const outputs = [first, second, await cached('k'), (await cached.withStatus('k')).value, cached.peek('k').value];
    for (const value of [loaded, ...outputs, [...cached.entries()][0].value]) spoil(value);
    await advance(10);
    spoil(await cached('k'));
    expect(cached.peek('k').value).toEqual({ roles: [] });

    const updated = cached.update('k');
    await loads.at(-1).resolve({ roles: [] });
    spoil(await updated);
    expect(await cached('k')).toEqual({ roles: [] });
    const given = { roles: [] };
    cached.set(['k'], given);
    spoil(given);
    expect(await cached('k')).toEqual({ roles: [] });
  });

  test('can be a function, for what structuredClone would lose', async () => {
    const fn = vi.fn(async () => new Response('body'));
    const onError = vi.fn();
    const cached = swr(fn, { clone: (response) => response.clone(), onError });
    expect([await (await cached()).text(), await (await cached()).text()]).toEqual(['body', 'body']);
    expect([fn.mock.calls.length, onError.mock.calls]).toEqual([1, []]);
  });

  test('a value that cannot be copied rejects the call with the cause, and leaves a good value', async () => {
    const { cached, loads } = setup({ clone: true });
    const refusal = {
      name: 'TypeError',
      message: expect.stringContaining('cannot be copied'),
      cause: { name: 'DataCloneError' },
    };
    const call = cached('a');
    await loads[0].resolve(() => {});
    await expect(call).rejects.toMatchObject(refusal);
    await cached.set(['b'], 'good');
    await expect(cached.set(['b'], () => {})).rejects.toMatchObject(refusal);
    expect([cached.peek('a'), await cached('b')]).toEqual([undefined, 'good']);
  });

  test.each([['yes'], [1], [null]])('refuses %j', (clone) => {
    expect(() => swr(() => 1, { clone })).toThrow(/clone must be a function, or true/);
  });
});

test('sizeOf can weigh the arguments', async () => {
  const cached = swr((_prompt) => 'v', { maxSize: 10, sizeOf: (value, prompt) => value.length + prompt.length });
  await Promise.all([cached('short'), cached('far too long')]);
  expect([...cached.entries()].map(({ key }) => key)).toEqual(['short']);
});
