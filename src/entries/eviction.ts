import type { Key } from '../api/options.js';
import { type Slot, withRoom } from './slot.js';

// S3-FIFO (Yang et al., SOSP 2023). A new entry starts on probation, which holds a tenth of the entries. One that is
// reused there, or that comes back soon after it left, joins the main queue, where each use buys one more round.
// So a scan passes through probation alone, and a hit writes one byte.
const PROBATION = 0;
const MAIN = 1;
const MAX_USES = 3;

export interface Eviction {
  add(slot: Slot, key: Key): void;
  touch(slot: Slot): void;
  remove(slot: Slot): void;
  /** Lets the key skip probation if it is added again soon. */
  remember(key: Key): void;
  /** The entry to remove next. It is never `spared`, so there has to be another. */
  victim(spared: Slot): Slot;
}

export function createEviction(keyAt: (slot: Slot) => Key, isExpired: (slot: Slot) => boolean): Eviction {
  // Each queue is a ring through its head.
  let next = Int32Array.of(PROBATION, MAIN);
  let previous = next.slice();
  let queueOf = new Uint8Array();
  let uses = new Uint8Array();
  const lengths = [0, 0];
  // The history is two generations of keys, so that the oldest are forgotten all at once.
  let recent = new Set<Key>();
  let older = new Set<Key>();

  function enqueue(slot: Slot, queue: number): void {
    previous[slot] = previous[queue];
    next[slot] = queue;
    next[previous[queue]] = slot;
    previous[queue] = slot;
    queueOf[slot] = queue;
    lengths[queue]++;
  }

  function remove(slot: Slot): void {
    next[previous[slot]] = next[slot];
    previous[next[slot]] = previous[slot];
    lengths[queueOf[slot]]--;
  }

  function remember(key: Key): void {
    if (recent.size >= (lengths[PROBATION] + lengths[MAIN]) * 0.75) {
      older = recent;
      recent = new Set();
    }
    recent.add(key);
  }

  return {
    add(slot, key) {
      next = withRoom(next, slot + 1);
      previous = withRoom(previous, slot + 1);
      queueOf = withRoom(queueOf, slot + 1);
      uses = withRoom(uses, slot + 1);
      uses[slot] = 0;
      enqueue(slot, recent.delete(key) || older.delete(key) ? MAIN : PROBATION);
    },
    touch(slot) {
      if (uses[slot] < MAX_USES) uses[slot]++;
    },
    remove,
    remember,
    victim(spared) {
      for (;;) {
        const queue = lengths[PROBATION] * 9 >= lengths[MAIN] ? PROBATION : MAIN;
        const slot = next[queue];
        if (slot !== spared && (!uses[slot] || isExpired(slot))) {
          if (queue === PROBATION) remember(keyAt(slot));
          return slot;
        }
        uses[slot] = queue === MAIN && uses[slot] ? uses[slot] - 1 : 0;
        remove(slot);
        enqueue(slot, MAIN);
      }
    },
  };
}
