import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { expect } from 'vitest';

export const range = (length) => Array.from({ length }, (_, index) => index);

/** A wrapper on a store of its own, as a process that has just started has. Even and odd keys have a tag each. */
export function start(kv, { storeOptions, build = { swr, kvStore }, ...options } = {}) {
  const errors = [];
  const store = build.kvStore(kv, { timeout: '10s', ...storeOptions });
  const cached = build.swr((key) => `value of ${key}`, {
    name: 'users',
    store,
    expireAfter: '1h',
    tags: (_value, key) => [`tag${key % 2}`],
    onError: ({ error }) => errors.push(error),
    ...options,
  });
  return { cached, store, errors };
}

/** Calls the keys in a new wrapper, and resolves with how many it had to load. */
export async function loadsOf(kv, keys, options) {
  const { cached, errors } = start(kv, options);
  expect(await Promise.all(keys.map((key) => cached(key)))).toEqual(keys.map((key) => `value of ${key}`));
  expect(errors).toEqual([]);
  return cached.stats().loads;
}
