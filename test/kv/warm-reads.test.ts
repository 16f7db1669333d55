import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, test } from 'vitest';
import { advance, flush, range, useFakeTime, watch } from '../support/origin.js';
import { backend, delay, during, start } from './support.js';

useFakeTime();

async function filled(keys) {
  const data = new Map();
  const { cached } = start(data, () => 'stored');
  for (const key of keys) await cached(key);
  return data;
}

const hang = () => new Promise(() => {});

test.each([
  ['clear', undefined],
  ['invalidateTag', 'tag:b'],
])("a running process's very next read sees another's %s", async (method, argument) => {
  const data = await filled(['a', 'b']);
  const { cached } = start(data);
  expect(await cached('a')).toBe('stored');
  await start(data).cached[method](argument);
  expect(await cached('b')).toBe('loaded');
});

test("a stream of overlapping reads sees another process's clear", async () => {
  const data = await filled(range(20));
  const { cached } = start(backend(data, () => delay(10)));
  const calls = [];
  for (const key of range(20)) {
    if (key === 10) await start(data).cached.clear();
    calls.push(cached(key));
    await advance(3);
  }
  expect((await during(1000, Promise.all(calls))).slice(10)).toEqual(Array(10).fill('loaded'));
});

test('each read has a whole timeout of its own, however the reads overlap', async () => {
  const data = await filled(range(3));
  let isHung = true;
  const { cached } = start(
    backend(data, (method, key) => isHung && method === 'get' && key.includes('record') && hang()),
  );
  const first = watch(cached(0));
  await advance(300);
  const second = watch(cached(1));
  await flush();
  isHung = false;
  expect(await cached(2)).toBe('stored');
  await advance(699);
  expect(first.state).toBe('pending');
  await advance(300);
  expect([first.value, second.state]).toEqual(['loaded', 'pending']);
  await advance(1);
  expect(second.value).toBe('loaded');
});

test('a read that hangs times out, though one that began with it threw at once', async () => {
  const data = await filled(range(2));
  const failures = [() => JSON.parse('not JSON'), hang];
  const get = (key) => (key.includes('record') ? failures.shift()() : data.get(key));
  const { cached } = start({ get, set() {}, delete() {} });
  expect(await during(1000, Promise.all([cached(0), cached(1)]))).toEqual(['loaded', 'loaded']);
});

test("a read that waits for a slot reaches the backend in its caller's async context", async () => {
  const data = await filled(range(5));
  const request = new AsyncLocalStorage();
  const seen = [];
  const kv = backend(data, (_method, key) => key.includes('record') && seen.push(request.getStore()));
  const { cached } = start(kv, undefined, { storeOptions: { concurrency: 1 } });
  await Promise.all(range(5).map((key) => request.run(key, () => cached(key))));
  expect(seen).toEqual(range(5));
});
