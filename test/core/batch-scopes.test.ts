import { AsyncLocalStorage } from 'node:async_hooks';
import { batched, swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { describe, expect, test, vi } from 'vitest';
import { advance, createOrigin, flush, jump, range, useFakeTime } from '../support/origin.js';
import { LONG, runLongScript } from '../support/script.js';

useFakeTime();

const tenant = new AsyncLocalStorage();
const scope = () => tenant.getStore();
const as = (name, action) => tenant.run(name, action);

function setup(options, batchOptions) {
  const batches = [];
  function load(ids) {
    batches.push(`${tenant.getStore()}: ${ids}`);
    return ids.map((id) => `${tenant.getStore()} ${id}`);
  }
  const cached = swr(batched(load, { scope, ...batchOptions }), options);
  const askAll = () => Promise.all([1, 2].flatMap((id) => ['a', 'b'].map((name) => as(name, () => cached(id)))));
  return { cached, batches, askAll };
}
const OWN_ROWS = ['a 1', 'b 1', 'a 2', 'b 2'];

describe('with scope', () => {
  test.each([
    ['alone', () => ({})],
    ['under maxLoads', () => ({ maxLoads: 1 })],
    ['under key', () => ({ key: String })],
    ['with a store', () => ({ name: 'n', store: kvStore(new Map()) })],
  ])('each tenant has its own batches and entries, in refreshes too: %s', async (_, options) => {
    const { cached, batches, askAll } = setup({ staleAfter: 100, concurrency: 1, ...options() });
    expect([await askAll(), await askAll()]).toEqual([OWN_ROWS, OWN_ROWS]);
    await advance(100);
    await askAll();
    await advance(50);
    await cached.idle();
    expect(batches).toEqual(['a: 1,2', 'b: 1,2', 'a: 1,2', 'b: 1,2']);
    expect([await askAll(), cached.stats().refreshes]).toEqual([OWN_ROWS, 4]);
  });

  test("the helpers act on the caller's scope", async () => {
    const { cached, askAll } = setup();
    await askAll();
    await as('a', () => Promise.all([cached.invalidate(1), cached.set([2], 'set')]));
    const peekAll = (name) => as(name, () => [1, 2].map((id) => cached.peek(id)?.value));
    expect([peekAll('a'), peekAll('b')]).toEqual([
      [undefined, 'set'],
      ['b 1', 'b 2'],
    ]);
  });

  test('a later process finds the records of each scope', async () => {
    const data = new Map();
    await setup({ name: 'n', store: kvStore(data) }).askAll();
    const { askAll, batches } = setup({ name: 'n', store: kvStore(data) });
    expect([await askAll(), batches]).toEqual([OWN_ROWS, []]);
  });

  test('a closed wrapper keeps the tenants apart', async () => {
    const { cached, askAll } = setup();
    await cached.close();
    expect(await askAll()).toEqual(OWN_ROWS);
  });

  test('scopes are compared as keys are', async () => {
    const load = vi.fn((ids) => ids);
    const cached = swr(batched(load, { scope: (id) => (id % 2 ? { a: 1, b: '2' } : { b: id ? '2' : 2, a: 1 }) }));
    await Promise.all(range(4).map(cached));
    expect(load.mock.calls).toEqual([[[0]], [[1, 2, 3]]]);
  });

  test('the refreshes of each scope take a slot of concurrency of their own', async () => {
    const { fn, loads } = createOrigin();
    const cached = swr(batched(fn, { scope }), { staleAfter: 0, concurrency: 2 });
    for (const name of range(5)) as(name, () => [cached.set([1], 'old'), cached(1)]);
    await advance(50);
    await flush();
    expect(loads).toHaveLength(2);
  });

  test('a context whose tenant is overwritten before the batch leaves loads nothing for the earlier one', async () => {
    const context = { tenant: 'a' };
    const onError = vi.fn();
    const load = (ids) => ids.map(() => context.tenant);
    const cached = swr(batched(load, { scope: () => context.tenant }), { staleAfter: 0, onError });
    await cached(1);
    const [, miss] = [cached(1), cached(2)];
    context.tenant = 'b';
    await expect(miss).rejects.toThrow(/scope changed/);
    await advance(50);
    await cached.idle();
    expect([...cached.entries()].map(({ value }) => value)).toEqual(['a']);
    expect(onError.mock.calls.map(([{ source }]) => source)).toEqual(['hook', 'load', 'load']);
  });

  test('a new version drops the entries, since their refreshes would have no tenant', async () => {
    let version = 1;
    const { cached, batches, askAll } = setup({ version: { check: () => version, every: 100 } });
    await askAll();
    version++;
    await advance(200);
    await cached.idle();
    expect([cached.stats().entries, batches.length, await askAll()]).toEqual([0, 2, OWN_ROWS]);
  });

  test('so it does where the scope comes from the id', async () => {
    let version = 1;
    const { cached, batches } = setup({ version: { check: () => version, every: 100 } }, { scope: (id) => id[0] });
    await as('a', () => cached('a1'));
    version++;
    await advance(200);
    await cached.idle();
    expect([cached.stats().entries, batches]).toEqual([0, ['a: a1']]);
  });

  test("a retry runs for its own tenant, though another's call has ended the attempt", async () => {
    const seen = [];
    const load = (ids) => (seen.push(`${tenant.getStore()} ${ids}`) === 1 ? new Promise(() => {}) : ids);
    const cached = swr(batched(load, { scope }), { maxLoads: 1, timeout: 100, retry: 1 });
    const first = as('a', () => cached(1));
    await flush();
    jump(100);
    await as('b', () => cached(2));
    await advance(100);
    await first;
    expect(seen).toEqual(['a 1', 'b 2', 'a 1']);
  });

  test.each([
    [async () => 'a', {}, /result of scope must be a value, not a promise/],
    [() => new (class Tenant {})(), { name: 'n', store: kvStore(new Map()) }, /scope makes no key.*identity/],
    [() => JSON.parse('no tenant'), {}, /JSON/],
  ])('a bad scope rejects the call with the cause (%#)', async (badScope, options, message) => {
    await expect(setup(options, { scope: badScope }).cached(1)).rejects.toThrow(message);
  });

  test('a new instance as the scope of every call is warned of', async () => {
    const onError = vi.fn();
    const { cached } = setup({ onError });
    await Promise.all(range(500).map(() => as(new (class Session {})(), () => cached(1))));
    expect(onError.mock.calls[0][0].error.message).toMatch(/500 misses.*Session.*scope return an id/);
  });

  test('100,000 tenants cost nothing lasting', LONG, async () => {
    const output = await runLongScript(`
      import { batched } from 'swr-memo';
      const cached = swr(batched((ids) => ids, { scope: (id) => id, refreshWait: 1 }), { staleAfter: 0, maxEntries: 1000 });
      async function visit(from, to) {
        for (let first = from; first < to; first += 1000) {
          for (const _ of [1, 2]) await Promise.all(Array.from({ length: 1000 }, (_, index) => cached(first + index)));
          if (first % 20_000 === 0) await cached.idle();
        }
        await cached.clear();
        await cached.idle();
        await collect();
        return process.memoryUsage().heapUsed;
      }
      const before = await visit(0, 2000);
      console.log((await visit(2000, 102_000)) - before < 1e6, cached.stats().refreshes > 1000);
    `);
    expect(output).toBe('true true');
  });
});

test('the key of a scoped entry stays the same, since stores find their records by it', async () => {
  const { cached } = setup();
  await as('acme', () => cached(7));
  expect([...cached.entries()].map(({ key }) => key)).toEqual(['\u00004"acme7,']);
});
