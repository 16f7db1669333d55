import type { Duration } from '../../api/options.js';
import type { Store } from '../../api/store.js';
import { type Weak, weakly } from '../../host/weakly.js';
import { fields, optional, refuse } from '../../options/checks.js';
import { serializer, wholeDuration } from '../options.js';
import type { Serializer } from '../serializer.js';
import { adaptBackend } from './backends.js';
import { Link, type Name } from './link.js';
import { OperationQueue } from './operation-queue.js';
import { Records } from './records.js';

interface KvStoreOptions {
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
   * Turns values into text and back.
   * @default devalue, with `Buffer` added
   */
  serializer?: Serializer | undefined;
}

type Reads = (key: string) => unknown;
type Writes = (key: string, text: string) => unknown;

type KeyValueStore =
  | ({ get: Reads; delete: Reads } & ({ set: Writes } | { put: Writes }))
  | { getItem: Reads; setItem: Writes; removeItem: Reads };

const readOptions = fields({
  // unstorage drops all that follows a question mark, and two dots would leave its folder.
  prefix: optional(
    (given, name) =>
      typeof given === 'string' && /^[\w.:/-]{0,200}$/.test(given) && !given.includes('..')
        ? given
        : refuse(given, name, 'up to 200 letters, digits and _ - . : /, without two dots in a row'),
    'swr-memo:',
  ),
  timeout: optional(wholeDuration, 1000),
  serializer,
});

/**
 * A store that keeps entries across restarts. It shares no loads, and does not reach another process's memory.
 *
 * @param kv A Keyv or unstorage instance, a Workers KV namespace, or an object with `get`, `set` and `delete`.
 * @example
 * const store = kvStore(createStorage({ driver: fsDriver({ base: '.cache' }) }));
 * const getUser = swr(fetchUser, { name: 'users', store, staleAfter: '1h', expireAfter: '7d' });
 */
export function kvStore(kv: KeyValueStore, options?: KvStoreOptions): Store {
  const backend = adaptBackend(kv);
  const settings = readOptions(options, '');
  const context = { ...settings, backend, queue: new OperationQueue(settings.timeout) };
  const names = new Map<string, Name>();
  // A runtime that lacks this lacks WeakRef too, and there wrappers live as long as their store.
  const collected =
    globalThis.FinalizationRegistry &&
    new FinalizationRegistry<[Name, Weak<Link>]>(([{ links }, reference]) => links.delete(reference));

  return {
    open(text, listener) {
      const name = names.get(text) ?? { records: new Records(context, text), links: new Set() };
      const link = new Link(context, name, listener);
      const reference = weakly(link);
      names.set(text, name);
      name.links.add(reference);
      collected?.register(link, [name, reference]);
      return link;
    },
  };
}
