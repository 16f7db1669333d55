import { AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { swr } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { describe, expect, test, vi } from 'vitest';
import { OBSERVERS } from '../../src/api/observer.js';
import { checkGraph } from '../soak/stacks/graph.js';
import { advance, createOrigin, flush, range, setup, useFakeTime } from '../support/origin.js';
import { above } from './support.js';

useFakeTime();

const unbounded = { maxEntries: Infinity };

function setupTotal(items, options = {}) {
  const item = swr(() => 1, { key: (id) => id, ...unbounded, ...options });
  const total = swr(derived([item], async () => (await Promise.all(range(items).map((id) => item(id)))).length));
  const page = swr(
    derived([total], (_id) => total()),
    unbounded,
  );
  return { item, total, page };
}

describe('a value holds only what its own load has read', () => {
  test('so pages share the inputs of a total, across its refreshes too', async () => {
    const { item, total, page } = setupTotal(100, { staleAfter: 100 });
    for (const id of range(50)) {
      await page(id);
      await advance(100);
      await total().then(() => total.idle());
    }
    // A topic for each item, a result for each page, and a few for the total.
    expect(checkGraph([item, total, page])).toBeLessThan(160);
    await item.invalidate(99);
    expect([page.stats().entries, checkGraph([item, total, page])]).toEqual([0, 0]);
  });

  test('and lets go of it with its entry', async () => {
    const { item, total, page } = setupTotal(100, { expireAfter: 100 });
    await page(1);
    await advance(100);
    total.gc();
    expect(checkGraph([item, total, page])).toBeGreaterThan(100);
    page.gc();
    expect(checkGraph([item, total, page])).toBe(0);
  });

  test('and follows the result that it has read, not the one that replaced it', async () => {
    let id = 'a';
    const source = swr((key) => key);
    const middle = swr(derived([source], () => source(id)));
    const top = swr(derived([middle], (_key) => middle()));
    await top('early');
    id = 'b';
    await middle.markStale();
    await middle().then(() => middle.idle());
    await top('late');
    await source.invalidate('a');
    expect([top.peek('early'), top.peek('late').value, middle.peek().value]).toEqual([undefined, 'b', 'b']);
  });
});

test('a recursion deeper than the stack is refreshed and invalidated, though its middle is evicted', async () => {
  const depth = 10_000;
  let base = 0;
  const source = swr(() => base);
  async function count(n) {
    await undefined;
    return n ? (await chain(n - 1)) + 1 : source();
  }
  const chain = swr(derived([source], count), { maxEntries: 100 });
  expect(await chain(depth)).toBe(depth);
  base = 1;
  await source.markStale();
  await chain(depth).then(() => chain.idle());
  expect(chain.peek(depth)).toMatchObject({ value: depth + 1, status: 'fresh' });
  await source.invalidate();
  expect([chain.stats().entries, checkGraph([source, chain])]).toEqual([0, 0]);
});

describe('a write between any two promise steps of a load is not lost', () => {
  test.each([
    ['invalidate', 'k'],
    ['invalidateTag', 'tag'],
  ])('for %s, though the middle entry is evicted at once', async (write, argument) => {
    for (const steps of range(30)) {
      const { cached, loads } = setup({ tags: () => ['tag'] });
      const middle = above(cached, { maxEntries: 1, onRefresh: () => middle.set(['other'], 'v') });
      const top = above(middle);
      top('k');
      loads[0].resolve('old');
      for (const _ of range(steps)) await undefined;
      cached[write](argument);
      const late = top('k');
      await flush();
      await loads[1].resolve('new');
      expect([await late, top.peek('k').value]).toEqual(['new', 'new']);
    }
  });
});

describe('an unrelated key that is loading keeps its value', () => {
  test.each([
    ['one invalidateTag of 9,999 entries', (source) => source.invalidateTag('many')],
    ['20,000 writes', (source) => Promise.all(range(20_000).map((id) => source.invalidate(id)))],
  ])('through %s', async (_, write) => {
    const source = swr((id) => id, { tags: (id) => [id === 'k' ? 'one' : 'many'], ...unbounded });
    const { fn, loads } = createOrigin();
    const page = swr(derived([source], (id) => source(id).then(fn)));
    await Promise.all(range(9999).map((id) => source(id)));
    await page.set(['k'], 'old', { staleAfter: 0 });
    await page('k').then(flush);
    await write(source);
    await loads[0].resolve('new');
    expect(page.peek('k')).toMatchObject({ value: 'new', status: 'fresh' });
  });
});

test('invalidateTag removes a value that has read an earlier entry of a removed key', async () => {
  let tag = 'before';
  const source = swr(() => 'v', { tags: () => [tag] });
  const page = above(source);
  await page('k');
  tag = 'after';
  await source.markStale('k');
  await source('k').then(flush);
  await source.invalidateTag('after');
  expect(page.peek('k')).toBeUndefined();
});

test('an observer hears once of each key that a write to a source reaches', async () => {
  const source = swr((key) => key, { tags: (key) => [key, 'all'] });
  const top = above(above(source));
  const written = vi.fn();
  top[OBSERVERS].push({ load: (_, run) => run(), wait() {}, stale() {}, written });
  for (const key of ['a', 'b', 'c']) await top(key);
  await source.markStale('a');
  await source.invalidateTag('b', 'c');
  expect(written.mock.calls.flat()).toEqual([
    { type: 'markStale', key: 'a' },
    { type: 'invalidate', key: 'b' },
    { type: 'invalidate', key: 'c' },
  ]);
});

describe('a load that calls its source in an event listener', () => {
  async function warningsOf(bind, options = {}) {
    const source = swr(() => 'v');
    const events = new EventEmitter();
    const onError = vi.fn();
    const listen = (_key) =>
      new Promise((resolve) =>
        events.once(
          'row',
          bind(() => resolve(source())),
        ),
      );
    const page = swr(derived([source], listen), { onError, ...options });
    const replies = Promise.all([page(1), page(2)]);
    events.emit('row');
    await replies.then(flush);
    await source.invalidate();
    return { entries: page.stats().entries, warnings: onError.mock.calls.map(([{ error }]) => error.message) };
  }

  test('gets one warning', async () => {
    const { warnings } = await warningsOf((listener) => listener);
    expect(warnings).toEqual([expect.stringMatching(/read none of its sources.*async context.*AsyncResource\.bind/)]);
  });

  test('is followed if the listener is bound', async () => {
    expect(await warningsOf((listener) => AsyncResource.bind(listener))).toEqual({ entries: 0, warnings: [] });
  });

  test.each(['staleAfter', 'expireAfter'])('gets no warning with its own %s', async (lifetime) => {
    expect((await warningsOf((listener) => listener, { [lifetime]: '1m' })).warnings).toEqual([]);
  });
});
