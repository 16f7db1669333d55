import type { Key } from '../../api/options.js';
import { hashOf } from './hash.js';
import type { Slot } from './slot.js';

// A Map rehashes all its keys at once when it grows or shrinks. For a million keys, that blocks the event loop for tens
// of milliseconds. So a large index is split into shards.
const SPLIT_AT = 32_768;
const SHARDS = 32;
const HASHED_LENGTH = 48;

/** Maps each key to its slot. */
export class KeyIndex {
  private readonly whole = new Map<Key, Slot>();
  private shards: Map<Key, Slot>[] | undefined = undefined;

  /** The shard that holds the key, or that would hold it. */
  mapFor(key: Key): Map<Key, Slot> {
    return this.shards ? this.shards[hashOf(key, HASHED_LENGTH) & (SHARDS - 1)] : this.whole;
  }

  keys(): Key[] {
    return (this.shards ?? [this.whole]).flatMap((map) => [...map.keys()]);
  }

  add(key: Key, slot: Slot): void {
    this.mapFor(key).set(key, slot);
    if (this.whole.size < SPLIT_AT) return;
    this.shards = Array.from({ length: SHARDS }, () => new Map());
    for (const [moved, movedSlot] of this.whole) this.mapFor(moved).set(moved, movedSlot);
    this.whole.clear();
  }
}
