import { AsyncLocalStorage } from 'node:async_hooks';
import { batched, byContent, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test, vi } from 'vitest';
import { advance, flush, jump, useFakeTime } from '../support/origin.js';

useFakeTime();

function setup(load, batchOptions, options) {
  const warnings = [];
  const onError = ({ source, error }) => source === 'hook' && warnings.push(error.message);
  return { cached: swr(batched(load, batchOptions), { name: 'rows', onError, ...options }), warnings };
}

const authorOf = (post) => post.author;
const POSTS = [
  { author: 1, title: 'c' },
  { author: 2, title: 'b' },
  { author: 1, title: 'a' },
];
const postsOf = (authors) => POSTS.filter((post) => authors.includes(post.author));

describe('groupBy', () => {
  test.each([{}, { maxLoads: 1 }, { store: kvStore(new Map()) }])(
    'gives each id its values in the order returned, or none, in refreshes too (%#)',
    async (options) => {
      const load = vi.fn(postsOf);
      const { cached, warnings } = setup(load, { groupBy: authorOf }, { staleAfter: 100, ...options });
      const expected = [[POSTS[0], POSTS[2]], [POSTS[1]], []];
      expect(await Promise.all([1, 2, 3].map(cached))).toEqual(expected);
      await advance(100);
      await Promise.all([1, 2, 3].map(cached));
      await advance(50);
      await cached.idle();
      expect([1, 2, 3].map((id) => cached.peek(id))).toMatchObject(
        expected.map((value) => ({ value, status: 'fresh' })),
      );
      expect([load.mock.calls.length, warnings]).toEqual([2, []]);
    },
  );

  test('gives each id without values an array of its own', async () => {
    const [first, second] = await Promise.all([3, 4].map(setup(postsOf, { groupBy: authorOf }).cached));
    expect(first).not.toBe(second);
  });

  test('gathers every spelling that key makes equal', async () => {
    const rows = [{ author: 'ab' }, { author: 'AB' }, { author: 'Ab' }];
    const { cached, warnings } = setup(() => rows, { groupBy: authorOf }, { key: (id) => id.toLowerCase() });
    expect([await cached('AB'), warnings]).toEqual([rows, []]);
  });

  test.each([
    [() => [new Error('down')], authorOf, /down/],
    [() => new Map(), authorOf, /must be an array, under groupBy/],
    [() => [{}], authorOf, /result of groupBy must be an id/],
    [() => [{}], (post) => post.author.id, /groupBy option failed/],
    [() => [{ author: '1' }], authorOf, /matches only as text/],
  ])('fails with the cause for bad results (%#)', async (load, groupBy, message) => {
    await expect(setup(load, { groupBy }).cached(1)).rejects.toThrow(message);
  });

  test.each([
    [{ by: authorOf, groupBy: authorOf }, /give by or groupBy, not both/],
    [{ groupBy: 'author' }, /groupBy must be a function/],
    [{ scope: 'tenant' }, /scope must be a function/],
  ])('batched refuses %o', (options, message) => {
    expect(() => batched(postsOf, options)).toThrow(message);
  });
});

describe('a warning names the cure, once, for', () => {
  test('several results for one id under by', async () => {
    const { cached, warnings } = setup(postsOf, { by: authorOf });
    expect([await cached(1), await cached.update(1)]).toEqual([POSTS[0], POSTS[0]]);
    expect(warnings).toEqual([expect.stringMatching(/rows: .*several results.*groupBy/)]);
  });

  test.each([
    ['AB12', () => [{ author: 'ab12' }], { by: authorOf }, undefined],
    [{ shop: 1, id: 5 }, () => [{ author: { shop: 1, id: '5' } }], { by: authorOf }, undefined],
    ['AB12', () => new Map([['ab12', 'row']]), {}, undefined],
    ['AB12', () => [{ author: 'ab12' }], { groupBy: authorOf }, []],
  ])('an id that comes back in another spelling (%#)', async (id, load, options, expected) => {
    const { cached, warnings } = setup(load, options);
    expect([await cached(id), await cached.update(id)]).toEqual([expected, expected]);
    expect(warnings).toEqual([expect.stringMatching(/nobody asked for.*key option/)]);
  });

  test('equal ids with different keys in one batch', async () => {
    const tenant = new AsyncLocalStorage();
    const { cached, warnings } = setup((ids) => ids, {}, { key: (id) => [tenant.getStore(), id] });
    expect(await Promise.all(['a', 'b'].map((name) => tenant.run(name, () => cached(1))))).toEqual([1, 1]);
    expect(tenant.run('b', () => cached.peek(1))).toBeUndefined();
    expect(warnings).toEqual([expect.stringMatching(/equal ids and different keys.*scope/)]);
  });

  test.each([undefined, (id, tenant) => [tenant, id]])('a second argument, on a hit too (key: %o)', async (key) => {
    const { cached, warnings } = setup((ids) => ids, {}, { key });
    await cached(1);
    expect([await cached(1, 'acme'), await cached(1, { tenant: 'b' })]).toEqual([1, 1]);
    expect(warnings).toEqual([expect.stringMatching(/second argument is ignored.*scope.*id that holds it/)]);
  });
});

test('there is no warning for a repeated row, a gap, an extra row, an index or a Set', async () => {
  class Post {
    author = 'a';
  }
  const load = (ids) => (ids.includes('gap') ? [] : [new Post(), new Post(), { author: 'extra' }]);
  const { cached, warnings } = setup(load, { by: authorOf });
  expect([await cached('gap', undefined), await Promise.all(['a'].map(cached))]).toEqual([
    undefined,
    [{ author: 'a' }],
  ]);
  new Set(['a']).forEach(cached.invalidate);
  expect(warnings).toEqual([]);
});

test('the error for an id that comes back as a new instance names byContent', async () => {
  class ObjectId {
    hex = 'ab12';
    toString() {
      return this.hex;
    }
  }
  const load = () => [{ author: new ObjectId() }];
  await expect(setup(load, { by: authorOf }).cached(new ObjectId())).rejects.toThrow(/ObjectId ab12.*key: byContent/);
  expect(await setup(load, { by: authorOf }, { key: byContent }).cached(new ObjectId())).toEqual(load()[0]);
});

test('a Map may be keyed by the very ids that the function has filled in', async () => {
  const { cached } = setup((ids) => new Map(ids.map((id) => [Object.assign(id, { limit: 10 }), id.page])));
  expect(await Promise.all([{ page: 1 }, { page: 2 }].map(cached))).toEqual([1, 2]);
});

test("a load does not depend on the object of another load of its key, which that load's caller changes", async () => {
  const { cached } = setup((ids) => flush().then(() => ids.map(({ page }) => page)));
  const query = { page: 1 };
  const calls = [cached(query), cached.update({ page: 1 })];
  await flush();
  query.page = 2;
  expect([await Promise.all(calls), cached.peek({ page: 1 }).value]).toEqual([[1, 1], 1]);
});

describe('under fake timers', () => {
  test('a miss resolves with no timer advanced', async () => {
    vi.useRealTimers().useFakeTimers();
    expect(await Promise.all([1, 2].map(setup((ids) => ids).cached))).toEqual([1, 2]);
  });

  test.each([
    ['a caller of another id', 2],
    ['a caller of the same id', 1],
  ])('a lost timer does not block %s', async (_, id) => {
    const { cached } = setup((ids) => ids, { wait: 20 });
    cached(1);
    vi.useRealTimers();
    expect(await cached(id)).toBe(id);
  });

  test('a lost timer does not block steady callers on a clock that has gone back', async () => {
    const { cached } = setup((ids) => ids, { wait: 50 });
    cached(1);
    vi.clearAllTimers();
    jump(-60_000);
    for (let turn = 0; turn < 6; turn++) await Promise.race([cached(1), advance(10)]);
    await advance(0);
    expect(cached.peek(1).value).toBe(1);
  });

  test('a lost timer does not block the refresh that it was set for', async () => {
    const { cached } = setup((ids) => ids, {}, { staleAfter: 0 });
    await cached.set([1], 'old');
    await cached(1);
    vi.clearAllTimers();
    await cached(1);
    await advance(50);
    await cached.idle();
    expect(cached.peek(1).value).toBe(1);
  });
});
