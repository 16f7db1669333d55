import { messageOf } from '../../core/options/checks.js';
import type { Backend, KeyList } from './backend.js';
import { hasMethods, type Methods } from './duck-typing.js';

// Keyv and its adapters catch most errors. A failed read then looks like a missing key, and a failed write may look
// like a success. Often the only sign is an `error` event, so an operation fails if such an event came while it ran.

interface ErrorLog {
  count: number;
  latest?: unknown;
}

/** Each emitter gets one listener, however many stores use it. */
const errorLogs = new WeakMap<object, ErrorLog>();

function errorLogOf(keyv: Methods): ErrorLog {
  // Keyv 6 throws errors while it has no listener, and a listener of ours would hide them from the application. The
  // adapter always has Keyv as a listener, so one more changes nothing there.
  const isHeard = hasMethods(keyv, 'listeners') && (keyv.listeners('error') as unknown[]).length > 0;
  const emitter = (isHeard ? keyv : keyv.store) as unknown as Methods;
  if (!hasMethods(emitter, 'on')) return { count: 0 };
  const known = errorLogs.get(emitter);
  if (known) return known;
  const log: ErrorLog = { count: 0 };
  emitter.on('error', (error: unknown) => {
    log.count++;
    log.latest = error;
  });
  errorLogs.set(emitter, log);
  return log;
}

/** Returns a function that gives the error which one of the instances has emitted since this call, if any. */
function watchErrors(keyvs: Methods[]): () => ErrorOptions | undefined {
  const logs = keyvs.map(errorLogOf);
  const counts = logs.map(({ count }) => count);
  return () => {
    const log = logs.find(({ count }, index) => count > counts[index]);
    return log && { cause: log.latest };
  };
}

function keyvError(action: string, failure: ErrorOptions | undefined): Error {
  const cause = failure ? `: ${messageOf(failure.cause)}` : "; its 'error' event has the cause";
  return new Error(`swr-memo: Keyv could not ${action}${cause}`, failure);
}

/** Reads and writes through `cache`, and learns of failures from the Keyv instances behind it. */
function checkedOperations(cache: Methods, keyvs: Methods[]): Pick<Backend, 'get' | 'set'> {
  return {
    async get(key) {
      const emitted = watchErrors(keyvs);
      let text = await cache.get(key);
      // In Keyv 5, `get` drops what the adapter throws and emits nothing. `getRaw` passes it on, but it skips the
      // application's hooks, so it only checks a miss.
      if (text === undefined && hasMethods(cache, 'getRaw') && (await cache.getRaw(key))) text = await cache.get(key);
      if (text === undefined && emitted()) throw keyvError('read', emitted());
      return text;
    },
    async set(key, text, ttl) {
      const emitted = watchErrors(keyvs);
      // A TTL of 0 means never, and overrides the instance's default.
      const result = await cache.set(key, text, ttl < Infinity ? Math.ceil(ttl) : 0);
      if (result === false || emitted()) throw keyvError('write', emitted());
    },
  };
}

/**
 * Lists through the adapter. Keyv's own iterator deletes other users' expired items as it goes, and in Keyv 6 it ends
 * without an error if the adapter cannot list.
 */
function listerOf(keyv: Methods): (() => AsyncIterable<string>) | undefined {
  const { namespace, store: adapter } = keyv as unknown as { namespace?: string; store?: Methods };
  // Keyv 6 wraps a Map, or an adapter made for Keyv 5, in an adapter of its own.
  const source = (hasMethods(adapter?.store, 'get') ? adapter?.store : adapter) as Methods;
  const hasKeys = hasMethods(source, 'keys');
  if (!hasKeys && !hasMethods(source, 'iterator')) return undefined;
  return async function* () {
    for await (const entry of (await (hasKeys ? source.keys() : source.iterator(namespace))) as KeyList) {
      const key = String(Array.isArray(entry) ? entry[0] : entry);
      yield namespace && key.startsWith(`${namespace}:`) ? key.slice(namespace.length).replace(/^:+/, '') : key;
    }
  };
}

export function fromKeyv(keyv: Methods): Backend {
  return { ...checkedOperations(keyv, [keyv]), delete: (key) => keyv.delete(key), keys: listerOf(keyv) };
}

/** cache-manager writes to each of its Keyv instances. The last is the one that usually holds the most. */
export function fromCacheManager(cache: Methods, keyvs: Methods[]): Backend {
  return { ...checkedOperations(cache, keyvs), delete: (key) => cache.del(key), keys: listerOf(keyvs.at(-1) ?? {}) };
}
