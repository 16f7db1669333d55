import { refuse } from '../../core/options/checks.js';
import { type Backend, hasMethods, type KeyList, type Methods } from './backend.js';
import { fromKeyv } from './keyv.js';

/** Some drivers of unstorage apply their default TTL unless they are given a positive one. This stands for never. */
const TEN_YEARS = 3650 * 86_400_000;

/** Workers KV takes at least 60 seconds, also behind unstorage, and at most what 32 bits hold. */
const toSeconds = (ttl: number): number => Math.min(Math.max(Math.ceil(ttl / 1000), 60), 2 ** 31 - 1);

/** A third argument of `set` means something different to each kind of object, so this passes no TTL. */
function fromMethods(kv: Methods, get: string, set: string, remove: string): Backend {
  return {
    get: (key) => kv[get](key),
    set: (key, text) => kv[set](key, text),
    delete: (key) => kv[remove](key),
    keys: hasMethods(kv, 'keys') ? () => kv.keys() as KeyList : undefined,
  };
}

function fromUnstorage(storage: Methods): Backend {
  // unstorage lists by whole segments of a key, so the prefix is cut after its last separator.
  const keys = (prefix: string) => storage.getKeys(prefix.replace(/[^:/]*$/, '')) as Promise<KeyList>;
  return {
    ...fromMethods(storage, 'getItem', 'setItem', 'removeItem'),
    set: (key, text, ttl) => storage.setItem(key, text, { ttl: toSeconds(ttl < Infinity ? ttl : TEN_YEARS) }),
    keys: hasMethods(storage, 'getKeys') ? keys : undefined,
  };
}

/** Also takes objects that only resemble `localStorage`, as localForage does. */
function fromWebStorage(storage: Methods): Backend {
  const backend = fromMethods(storage, 'getItem', 'setItem', 'removeItem');
  const isNative = hasMethods(storage, 'key') && typeof storage.length === 'number';
  const keys = () => Array.from({ length: Number(storage.length) }, (_, index) => storage.key(index));
  return isNative ? { ...backend, keys, reportsFailures: true } : backend;
}

function fromWorkersKv(namespace: Methods): Backend {
  async function* keys(prefix: string): AsyncIterable<string> {
    let cursor: string | undefined;
    do {
      const page = (await namespace.list({ prefix, cursor })) as { keys: { name: string }[]; cursor?: string };
      for (const { name } of page.keys) yield name;
      cursor = page.cursor;
    } while (cursor);
  }
  return {
    ...fromMethods(namespace, 'get', 'put', 'delete'),
    ...(hasMethods(namespace, 'list') && { keys }),
    set: (key, text, ttl) => namespace.put(key, text, ttl < Infinity ? { expirationTtl: toSeconds(ttl) } : {}),
    reportsFailures: true,
  };
}

const fromMapLike = (map: Methods) => fromMethods(map, 'get', 'set', hasMethods(map, 'delete') ? 'delete' : 'del');

/** node-cache takes its TTL in seconds, and 0 for never. */
function fromNodeCache(cache: Methods): Backend {
  return { ...fromMapLike(cache), set: (key, text, ttl) => cache.set(key, text, ttl < Infinity ? ttl / 1000 : 0) };
}

/** Tells the kinds of backend apart by their methods. */
export function adaptBackend(given: unknown): Backend {
  const kv = Object(given) as Methods;
  const has = (...names: string[]): boolean => hasMethods(kv, ...names);
  if (has('getItem', 'setItem', 'removeItem')) return has('hasItem') ? fromUnstorage(kv) : fromWebStorage(kv);
  if (has('get', 'set', 'delete', 'disconnect') && 'store' in kv) return fromKeyv(kv);
  // cache-manager hides its tiers' failures, and its upper tiers miss other processes' writes. So only the last is used.
  if (has('get', 'set', 'del', 'wrap') && Array.isArray(kv.stores)) return adaptBackend(kv.stores.at(-1));
  if (has('get', 'set', 'del', 'getTtl')) return fromNodeCache(kv);
  if (has('get', 'set', 'delete') || has('get', 'set', 'del')) return fromMapLike(kv);
  if (has('get', 'put', 'delete')) return fromWorkersKv(kv);
  const allowed = 'a Keyv or unstorage instance, a Workers KV namespace, or an object with get, set and delete or del';
  return refuse(given, 'the first argument of kvStore', allowed);
}
