import { messageOf } from '../../core/options/checks.js';
import { type Backend, hasMethods, type KeyList, type Methods } from './backend.js';

// Keyv and its adapters catch most errors. A failed read then looks like a missing key, and a failed write may look
// like a success. Often the only sign is an `error` event, so an operation fails if such an event came while it ran.

/** memcached reads a longer TTL as a date in 1970, and drops the item. It evicts an item without a TTL when it is full. */
const LONGEST_MEMCACHED_TTL = 30 * 86_400_000;

type ErrorLog = { count: number; latest?: unknown };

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

/** `log` is given if an `error` event came during the operation. */
function keyvError(action: string, log?: ErrorLog): Error {
  const cause = log ? `: ${messageOf(log.latest)}` : "; its 'error' event has the cause";
  return new Error(`swr-memo: Keyv could not ${action}${cause}`, log && { cause: log.latest });
}

/** Keyv 6 wraps a Map, or an adapter made for Keyv 5, in an adapter of its own. */
function adapterOf(keyv: Methods): Methods {
  const adapter = keyv.store as unknown as Methods | undefined;
  return Object(hasMethods(adapter?.store, 'get') ? adapter?.store : adapter);
}

/**
 * Lists through the adapter. Keyv's own iterator deletes other users' expired items as it goes, and in Keyv 6 it ends
 * without an error if the adapter cannot list.
 */
function listerOf(keyv: Methods): (() => AsyncIterable<string>) | undefined {
  const { namespace } = keyv as { namespace?: string };
  const adapter = adapterOf(keyv);
  const hasKeys = hasMethods(adapter, 'keys');
  if (!hasKeys && !hasMethods(adapter, 'iterator')) return undefined;
  return async function* () {
    for await (const entry of (await (hasKeys ? adapter.keys() : adapter.iterator(namespace))) as KeyList) {
      const key = String(Array.isArray(entry) ? entry[0] : entry);
      yield namespace && key.startsWith(`${namespace}:`) ? key.slice(namespace.length).replace(/^:+/, '') : key;
    }
  };
}

export function fromKeyv(keyv: Methods): Backend {
  // Only a client of memcached has the command `prepend`. A class's name would not survive minification.
  const longestTtl = hasMethods(adapterOf(keyv).client, 'prepend') ? LONGEST_MEMCACHED_TTL : Number.MAX_VALUE;
  return {
    async get(key) {
      const log = errorLogOf(keyv);
      const errorsBefore = log.count;
      let text = await keyv.get(key);
      // In Keyv 5, `get` drops what the adapter throws and emits nothing. `getRaw` passes it on, but it skips the
      // application's hooks, so it only checks a miss.
      if (text === undefined && hasMethods(keyv, 'getRaw') && (await keyv.getRaw(key))) text = await keyv.get(key);
      if (text === undefined && log.count > errorsBefore) throw keyvError('read', log);
      return text;
    },
    async set(key, text, ttl) {
      const log = errorLogOf(keyv);
      const errorsBefore = log.count;
      // A TTL of 0 means never, and overrides the instance's default.
      const result = await keyv.set(key, text, ttl <= longestTtl ? Math.ceil(ttl) : 0);
      if (log.count > errorsBefore) throw keyvError('write', log);
      if (result === false) throw keyvError('write');
    },
    delete: (key) => keyv.delete(key),
    keys: listerOf(keyv),
  };
}
