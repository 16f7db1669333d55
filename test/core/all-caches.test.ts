import { allCaches, swr } from 'swr-memo';
import { afterEach, expect, test } from 'vitest';
import { flush, setup, watch } from '../support/origin.js';

afterEach(allCaches.close);

const tagged = (name, options) => swr((id) => id, { name, tags: (id) => [`id ${id}`], ...options });

test('invalidateTag and clear reach every wrapper before they return', async () => {
  const caches = [tagged('one'), tagged('other')];
  for (const cached of caches) await Promise.all([cached(1), cached(2)]);
  allCaches.invalidateTag('id 1');
  expect(caches.map((cached) => [...cached.entries()])).toMatchObject([[{ key: 2 }], [{ key: 2 }]]);
  allCaches.clear();
  expect(allCaches.stats()).toMatchObject([
    { name: 'one', entries: 0, misses: 2 },
    { name: 'other', entries: 0, misses: 2 },
  ]);
});

test('a store that fails keeps no other wrapper from being reached', async () => {
  const store = { open: () => ({ write: () => Promise.reject('down'), close() {} }) };
  const [broken, sound] = [tagged('broken', { store, onError() {} }), tagged('sound')];
  await sound(1);
  await expect(allCaches.clear()).rejects.toBe('down');
  expect([sound.peek(1), broken.stats().storeErrors]).toEqual([undefined, 1]);
  await broken.close();
  await expect(allCaches.clear()).resolves.toBeUndefined();
});

test('bad input rejects, and onError hears of it', async () => {
  const { cached, errors } = setup();
  await expect(allCaches.invalidateTag(7)).rejects.toThrow('tags must be strings');
  expect([errors.length, cached.stats().entries]).toEqual([1, 0]);
});

test("idle waits for a refresh that another wrapper's load starts", async () => {
  const [inner, outer] = [setup({ staleAfter: 0 }), setup()];
  await inner.cached.set([], 'old');
  outer.cached().then(() => inner.cached());
  const idle = watch(allCaches.idle());
  await flush();
  await outer.loads[0].resolve();
  expect(idle.state).toBe('pending');
  await inner.loads[0].resolve('new');
  expect(idle.state).toBe('resolved');
});

test('close makes every wrapper call its function directly', async () => {
  const cached = tagged('one');
  await allCaches.close();
  expect([await cached(1), cached.peek(1), allCaches.stats()]).toEqual([1, undefined, []]);
});
