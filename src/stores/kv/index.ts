import type { Duration } from '../../api/options.js';
import type { Store } from '../../api/store.js';
import { WeakList } from '../../core/host/weak-list.js';
import { checkArgument, fields, optional, refuse, wholeNumberFrom } from '../../core/options/checks.js';
import { serializer, wholeDuration } from '../options.js';
import type { Serializer } from '../serializer.js';
import { adaptBackend } from './adapters.js';
import { shortDigest } from './format.js';
import { Link, type Namespace } from './link.js';
import { OperationQueue } from './operation-queue.js';
import { prune } from './prune.js';
import { Records } from './records.js';

export interface KvStoreOptions {
  /**
   * Goes before every key: up to 200 letters, digits and `_ - . : /`.
   * @default 'swr-memo:'
   */
  prefix?: string | undefined;
  /**
   * How long to wait for an operation of the backend before carrying on without it.
   * @default '1s'
   */
  timeout?: Duration | undefined;
  /**
   * How many operations of the backend may run at once. Raise it for a backend that merges writes, as keyv-file does.
   * @default 32
   */
  concurrency?: number | undefined;
  /**
   * Turns values into text and back.
   * @default devalue, with `Buffer` added
   */
  serializer?: Serializer | undefined;
}

type Reads = (key: string) => unknown;
type Writes = (key: string, text: string) => unknown;

type KeyValueStore = (
  | { get: Reads; set: Writes; delete: Reads }
  | { get: Reads; set: Writes; del: Reads }
  | { get: Reads; put: Writes; delete: Reads }
  | { getItem: Reads; setItem: Writes; removeItem: Reads }
) & {
  /** For `prune()`: a function that returns every key, as an iterable, an async iterable or a promise of one. */
  keys?: unknown;
};

export type KvStore = Store & {
  /**
   * Removes the expired and invalidated items under the store's prefix, and resolves with their number. It is safe
   * beside running processes. It rejects if the backend cannot list its keys.
   */
  prune(): Promise<number>;
};

const readOptions = fields({
  // unstorage cuts a key at a question mark, and two dots could lead out of its folder.
  prefix: optional(
    (given, name) =>
      typeof given === 'string' && /^[\w.:/-]{0,200}$/.test(given) && !given.includes('..')
        ? given
        : refuse(given, name, 'up to 200 letters, digits and _ - . : /, without two dots in a row'),
    'swr-memo:',
  ),
  timeout: optional(wholeDuration, 1000),
  serializer,
  // The default keeps a burst of misses from opening more files than a process may.
  concurrency: optional(wholeNumberFrom(1), 32),
});

/**
 * A store that keeps entries across restarts. It shares no loads, and does not reach another process's memory.
 *
 * @param kv A Keyv or unstorage instance, a Workers KV namespace, or an object with `get`, `set` and `delete` or
 * `del`.
 * @example
 * const store = kvStore(createStorage({ driver: fsDriver({ base: '.cache' }) }));
 * const getUser = swr(fetchUser, { name: 'users', store, staleAfter: '1h', expireAfter: '7d' });
 */
export function kvStore(kv: KeyValueStore, options?: KvStoreOptions): KvStore {
  const backend = checkArgument(kvStore, adaptBackend, kv);
  const settings = checkArgument(kvStore, readOptions, options);
  const context = { ...settings, backend, queue: new OperationQueue(settings.timeout, settings.concurrency) };
  /** By the name's digest. */
  const namespaces = new Map<string, Namespace>();
  const namespaceOf = (nameDigest: string): Namespace =>
    namespaces.get(nameDigest) ?? { records: new Records(context, nameDigest), links: new WeakList() };

  return {
    open(name, listener) {
      const nameDigest = shortDigest(name);
      const namespace = namespaceOf(nameDigest);
      const link = new Link(context, namespace, listener);
      namespaces.set(nameDigest, namespace);
      namespace.links.add(link);
      return link;
    },
    prune: () => prune(context, (nameDigest) => namespaceOf(nameDigest).records),
  };
}
