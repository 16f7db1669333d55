import type { Key } from '../api/options.js';
import type { Call } from '../keys/call.js';
import type { NewEntry } from './new-entry.js';
import type { TableListener } from './table.js';

/** Which entries carry each tag. */
export class TagIndex implements TableListener {
  private readonly tagsByKey = new Map<Key, readonly string[]>();
  private readonly keysByTag = new Map<string, Set<Key>>();

  keysWith(tag: string): Iterable<Key> {
    return this.keysByTag.get(tag) ?? [];
  }

  tagsOf(key: Key): readonly string[] {
    return this.tagsByKey.get(key) ?? [];
  }

  stored({ key }: Call, { tags }: NewEntry): void {
    this.removed(key);
    if (!tags?.length) return;
    this.tagsByKey.set(key, tags);
    for (const tag of tags) this.keysByTag.set(tag, (this.keysByTag.get(tag) ?? new Set<Key>()).add(key));
  }

  removed(key: Key): void {
    for (const tag of this.tagsOf(key)) {
      const keys = this.keysByTag.get(tag);
      if (keys?.delete(key) && !keys.size) this.keysByTag.delete(tag);
    }
    this.tagsByKey.delete(key);
  }
}
