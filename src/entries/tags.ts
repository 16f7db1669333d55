import type { Key } from '../api/options.js';

export interface TagIndex {
  /** Replaces the key's tags. With none, the index forgets the key. */
  set(key: Key, tags?: readonly string[]): void;
  keysWith(tag: string): Iterable<Key>;
}

export function createTagIndex(): TagIndex {
  const tagsByKey = new Map<Key, readonly string[]>();
  const keysByTag = new Map<string, Set<Key>>();

  return {
    set(key, tags) {
      for (const tag of tagsByKey.get(key) ?? []) {
        const keys = keysByTag.get(tag);
        if (keys?.delete(key) && !keys.size) keysByTag.delete(tag);
      }
      if (tags?.length) tagsByKey.set(key, tags);
      else tagsByKey.delete(key);
      for (const tag of tags ?? []) keysByTag.set(tag, (keysByTag.get(tag) ?? new Set<Key>()).add(key));
    },
    keysWith: (tag) => keysByTag.get(tag) ?? [],
  };
}
