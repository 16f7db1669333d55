import type { Key } from '../api/options.js';
import type { Slot } from './slot.js';

// A Map rehashes all at once as it grows or shrinks, which for a million keys holds the event loop for tens of
// milliseconds. So a large directory is split into shards.
const SPLIT_AT = 32_768;
const SHARD_BITS = 5;

/** Which slot each key has. */
export interface Directory {
  /** The map in which the key is, or belongs. */
  mapFor(key: Key): Map<Key, Slot>;
  add(key: Key, slot: Slot): void;
  keys(): Key[];
}

/** A poor spread costs longer pauses and nothing else, so the end of a key is enough. */
function shardOf(key: Key): number {
  let hash = typeof key === 'number' ? Math.imul(key, 0x9e3779b1) : 0;
  if (typeof key === 'string') {
    for (let index = Math.max(key.length - 48, 0); index < key.length; index++) {
      hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e3779b1);
    }
  }
  return Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> (32 - SHARD_BITS);
}

export function createDirectory(): Directory {
  const whole = new Map<Key, Slot>();
  const shards: Map<Key, Slot>[] = [];
  const mapFor = (key: Key): Map<Key, Slot> => (shards.length ? shards[shardOf(key)] : whole);

  return {
    mapFor,
    keys: () => [whole, ...shards].flatMap((map) => [...map.keys()]),
    add(key, slot) {
      mapFor(key).set(key, slot);
      if (whole.size < SPLIT_AT) return;
      while (shards.length < 2 ** SHARD_BITS) shards.push(new Map());
      for (const [moved, movedSlot] of whole) mapFor(moved).set(moved, movedSlot);
      whole.clear();
    },
  };
}
