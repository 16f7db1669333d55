import { within } from '../waiting.js';
import type { KeyList } from './backend.js';
import type { KvContext } from './context.js';
import {
  ageOf,
  decodeItem,
  type Item,
  isExpired,
  isOfThisFormat,
  isRecord,
  KEY_ENDING,
  TOMBSTONE_TTL,
} from './format.js';
import { CREATION_WINDOW } from './markers.js';
import type { Records } from './records.js';

/** Many backends list all keys in one operation, so a listing gets more time than other operations do. */
const LISTING_TIMEOUT = 60_000;

interface ListedKey {
  readonly key: string;
  /** False if the backend spelled the key differently. It may then have listed a key of another prefix. */
  readonly isExact: boolean;
  /** The tag's digest, if this is the key of a tag's marker or receipt. */
  readonly tag: string | undefined;
}

/**
 * Returns the keys of each name, by the name's digest. Backends add namespaces to keys and rewrite their separators, so
 * each key is rebuilt from its ending and our prefix. No key outside the prefix is ever read or removed.
 */
async function listKeys({ backend, prefix, timeout }: KvContext): Promise<Map<string, Map<string, ListedKey>>> {
  if (!backend.keys) {
    throw new TypeError('swr-memo: prune() needs a backend that can list its keys; give it a keys() method');
  }
  const names = new Map<string, Map<string, ListedKey>>();
  let count = 0;
  async function collect(list: KeyList | Promise<KeyList>): Promise<void> {
    for await (const listed of await list) {
      count++;
      const [ending, name, tag] = KEY_ENDING.exec(String(listed)) ?? [];
      if (!ending) continue;
      const key = prefix + ending;
      const keys = names.get(name) ?? new Map<string, ListedKey>();
      names.set(name, keys.set(key, { key, tag, isExact: listed === key || !!keys.get(key)?.isExact }));
    }
  }
  const silence = { timeout: Math.max(timeout, LISTING_TIMEOUT), holdsProcess: true, progress: () => count };
  await within(collect(backend.keys(prefix)), "the key-value store's listing", silence);
  return names;
}

/** Whether a marker that no record names can go. It stays while it may fence a running load, or be about to be named. */
function isUnneeded({ at, missingAt = 0 }: Item): boolean {
  return ageOf(at) >= TOMBSTONE_TTL && ageOf(missingAt) >= CREATION_WINDOW;
}

/** The pruning of one name. */
class Pruning {
  private removed = 0;
  private readonly tagsInUse = new Set<string>();
  private readonly keptKeys = new Set<string>();
  private readonly corruptKeys = new Set<string>();

  constructor(
    private readonly context: KvContext,
    private readonly records: Records,
  ) {}

  pruneRecords(keys: ListedKey[]): Promise<void> {
    const recordKeys = keys.filter(({ tag }) => !tag);
    return this.forEach(recordKeys, (listed) => this.visit(listed));
  }

  /**
   * `keys` come from a second listing. Records that were written during the first pass may name tags that no earlier
   * record has. Resolves with the number of items removed in both passes.
   */
  async pruneRest(keys: ListedKey[]): Promise<number> {
    const newKeys = keys.filter(({ key, tag }) => !tag && !this.keptKeys.has(key));
    await this.forEach(newKeys, async ({ key }) => this.keep(key, await this.records.buffer.io.get(key, 'normal')));
    const unusedTagKeys = keys.filter(({ tag }) => tag && !this.tagsInUse.has(tag));
    await this.forEach(unusedTagKeys, (listed) => this.visit(listed));
    // An item that another process is writing looks corrupt for a moment, so these get their second look last.
    await this.forEach([...this.corruptKeys], (key) => this.removeIfUnchanged(key, undefined));
    return this.removed;
  }

  private keep(key: string, item: Item | undefined): void {
    this.keptKeys.add(key);
    for (const tag in item?.tags) this.tagsInUse.add(tag);
  }

  private async visit({ key, isExact }: ListedKey): Promise<void> {
    const text = await this.records.buffer.io.getText(key);
    const item = decodeItem(text);
    if (text === undefined) {
      // Keyv and node-cache remove an expired item when it is read.
      if (isExact) this.removed++;
    } else if (!item) {
      if (isOfThisFormat(text)) this.corruptKeys.add(key);
    } else if (await this.isGarbage(item)) await this.removeIfUnchanged(key, item.id);
    else this.keep(key, item);
  }

  private async isGarbage(item: Item): Promise<boolean> {
    const { markers, keys } = this.records;
    if (!isRecord(item)) return isUnneeded(item);
    if (isExpired(item)) return true;
    return !(await markers.isValid(item, await markers.find(keys.epoch.marker)));
  }

  /** A running process may have written the key since it was judged, so it is read again just before it is removed. */
  private removeIfUnchanged(key: string, id: string | undefined): Promise<void> {
    const { buffer } = this.records;
    return buffer.read(key, async (present) => {
      if (present?.id !== id || buffer.pendingItem(key)) return;
      await buffer.io.delete(key);
      // A backend may fail to delete in silence, so only an item that is gone counts.
      if (this.context.backend.reportsFailures || (await buffer.io.getText(key)) === undefined) this.removed++;
    });
  }

  /** Works through all values, and then rejects with the first failure. */
  private async forEach<Value>(values: Value[], action: (value: Value) => Promise<void>): Promise<void> {
    const remaining = values.values();
    const failures: unknown[] = [];
    const work = async (): Promise<void> => {
      for (const value of remaining) await action(value).catch((error) => failures.push(error));
    };
    // Half of `concurrency` is left for calls.
    const workers = Math.min(Math.ceil(this.context.concurrency / 2), values.length);
    await Promise.all(Array.from({ length: workers }, work));
    if (failures.length) throw failures[0];
  }
}

/** Removes the expired, void and corrupt items under the store's prefix. Resolves with their number. */
export async function prune(context: KvContext, recordsOf: (nameDigest: string) => Records): Promise<number> {
  context.queue.resume();
  const prunings = new Map<string, Pruning>();
  for (const [name, keys] of await listKeys(context)) {
    const pruning = new Pruning(context, recordsOf(name));
    prunings.set(name, pruning);
    await pruning.pruneRecords([...keys.values()]);
  }
  const listed = await listKeys(context);
  let removed = 0;
  for (const [name, pruning] of prunings) removed += await pruning.pruneRest([...(listed.get(name)?.values() ?? [])]);
  return removed;
}
