import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { vi } from 'vitest';
import { advance } from '../support/origin.js';

/** A wrapper on a store of its own, as a process that has just started has. */
export function start(kv, implementation = () => 'loaded', { storeOptions, ...options } = {}) {
  const fn = vi.fn(implementation);
  const errors = [];
  const store = kvStore(kv, storeOptions);
  const onError = (event) => errors.push(event);
  const cached = swr(fn, { name: 'users', store, tags: (_value, key) => [`tag:${key}`], onError, ...options });
  return { cached, fn, errors, store };
}

/** A backend over `data`. `before(method, key)` may delay an operation, or fail it. */
export function backend(data, before) {
  const through =
    (method) =>
    async (key, ...rest) => {
      await before(method, key);
      return data[method](key, ...rest);
    };
  return { get: through('get'), set: through('set'), delete: through('delete') };
}

export const recordKey = (data) => [...data.keys()].find((key) => key.includes('record'));

export const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Waits for a promise while fake time passes. */
export async function during(milliseconds, promise) {
  const [result] = await Promise.all([promise, advance(milliseconds)]);
  return result;
}

/** Removes every key that includes one of the parts, as a backend that evicts might. */
export function lose(data, ...parts) {
  for (const key of data.keys()) if (parts.some((part) => key.includes(part))) data.delete(key);
}
