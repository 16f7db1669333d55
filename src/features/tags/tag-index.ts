import type { Key } from '../../api/options.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import type { TableListener } from '../../core/entries/table.js';
import type { Call } from '../../core/keys/call.js';

const NO_TAGS: readonly string[] = [];

/** Which entries carry each tag. */
export class TagIndex implements TableListener {
  private readonly tagsByKey = new Map<Key, readonly string[]>();
  private readonly keysByTag = new Map<string, Set<Key>>();
  private readonly errors = new Set<Key>();

  /** The entries that an invalidation of the tags may mean. A cached error has no tags, so it is always one of them. */
  keysMeantBy(tags: readonly string[]): Key[] {
    return [...this.errors, ...tags.flatMap((tag) => [...(this.keysByTag.get(tag) ?? [])])];
  }

  tagsOf(key: Key): readonly string[] {
    return this.tagsByKey.get(key) ?? NO_TAGS;
  }

  stored({ key }: Call, { ok, tags = NO_TAGS }: NewEntry): void {
    if (ok) this.errors.delete(key);
    else this.errors.add(key);
    this.retag(key, tags);
  }

  removed(key: Key): void {
    this.errors.delete(key);
    this.retag(key, NO_TAGS);
  }

  /** Touches only what differs. In V8, deleting one key and adding it again gets slower as its collection grows. */
  private retag(key: Key, tags: readonly string[]): void {
    const before = this.tagsOf(key);
    const staying = before.length && tags.length ? new Set(tags) : undefined;
    for (const tag of before) {
      const keys = this.keysByTag.get(tag);
      if (!staying?.has(tag) && keys?.delete(key) && !keys.size) this.keysByTag.delete(tag);
    }
    for (const tag of tags) this.keysByTag.set(tag, (this.keysByTag.get(tag) ?? new Set<Key>()).add(key));
    if (tags.length) this.tagsByKey.set(key, tags);
    else this.tagsByKey.delete(key);
  }
}
