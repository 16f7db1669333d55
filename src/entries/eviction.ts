import type { Key } from '../api/options.js';
import { Ghosts } from './ghosts.js';
import { hashOf } from './hash.js';
import { type Slot, withRoom } from './slot.js';

// S3-FIFO (Yang et al., SOSP 2023). A new entry starts on probation, which holds an eighth of the entries. One that is
// reused there, or that comes back soon after it left, joins the main queue, where each use buys one more round.
// So a scan passes through probation alone.
//
// Where only recency predicts a reuse, that loses to LRU, whatever share probation has. So a score is kept: a miss that
// LRU would have hit counts against, and a hit that it would have missed counts for. When the score turns bad,
// probation takes all entries for a while, in the order of their use, which is LRU.
const PROBATION = 0;
const MAIN = 1;
const MAIN_SHARE = 7 / 8;

// The cells of a slot. Each queue is a ring through its head.
const NEXT = 0;
const PREVIOUS = 1;
const STATE = 2;
const CELLS = 3;

// A state holds, from the low bits up: the uses, the queue, and the clock at the last use.
const USES = 3;
const IN_MAIN = 4;
const CLOCK_SHIFT = 3;

/** LRU cannot show that S3-FIFO would do better again. So each miss forgives this much, which bounds the loss. */
const FORGIVEN = 0.005;
/** The share of the entries by which the score has to pass zero for the policy to change. */
const MARGIN = 0.15;

interface Entries {
  keyOf(slot: Slot): Key;
  isExpired(slot: Slot): boolean;
}

export class Eviction {
  private cells = Int32Array.of(PROBATION, PROBATION, 0, MAIN, MAIN, 0);
  private size = 0;
  private inMain = 0;
  private ghosts: Ghosts | undefined = undefined;
  /** Runs so that LRU would have dropped an entry once this is `size` past its last use. */
  private clock = 0;
  private score = 0;
  private isLru = false;

  /** `capacity` is how many slots there are. */
  add(slot: Slot, key: Key, capacity: number): void {
    const ghost = this.ghosts?.take(hashOf(key));
    const size = ++this.size;
    const isRegretted = ghost !== undefined && !this.isLru && this.idleSince(ghost) < size;
    if (this.ghosts) {
      this.score = Math.min(this.score + FORGIVEN - +isRegretted, size);
      if (Math.abs(this.score) > size * MARGIN) this.isLru = this.score < 0;
    }
    this.cells = withRoom(this.cells, capacity * CELLS);
    this.enqueue(slot, (++this.clock << CLOCK_SHIFT) | (ghost === undefined || this.isLru ? 0 : ~ghost & IN_MAIN));
  }

  touch(slot: Slot): void {
    const cells = this.cells;
    if ((cells[slot * CELLS + STATE] & USES) < USES) cells[slot * CELLS + STATE]++;
    // Until something has had to leave, all policies are as good.
    if (this.ghosts) this.noteUse(slot);
  }

  remove(slot: Slot): void {
    this.size--;
    this.unlink(slot);
  }

  /** Lets the key skip probation if it is added again soon. A ghost from the main queue only keeps the score. */
  private remember(key: Key, state: number): void {
    if (!this.ghosts || this.size > this.ghosts.entries * 2) this.ghosts = new Ghosts(this.size);
    this.ghosts.add(hashOf(key), state);
  }

  /** The same for an entry that has expired and is wanted, which no policy could have kept. */
  rememberExpired(key: Key): void {
    this.remember(key, (this.clock - this.size * 2) << CLOCK_SHIFT);
  }

  /** The entry to remove next. It is never `spared`, so there has to be another. */
  victim(entries: Entries, spared: Slot): Slot {
    for (;;) {
      const isFromMain = this.inMain > (this.isLru ? 0 : this.size * MAIN_SHARE);
      const slot = this.cells[(isFromMain ? MAIN : PROBATION) * CELLS + NEXT];
      const state = this.cells[slot * CELLS + STATE];
      if (slot !== spared && (!(state & USES) || entries.isExpired(slot))) {
        this.remember(entries.keyOf(slot), state);
        return slot;
      }
      if (this.isLru) this.move(slot, state & ~(USES | IN_MAIN));
      else this.move(slot, state & IN_MAIN && state & USES ? state - 1 : (state & ~USES) | IN_MAIN);
    }
  }

  private noteUse(slot: Slot): void {
    const state = this.cells[slot * CELLS + STATE];
    const idle = this.idleSince(state) / this.size;
    // In LRU, a use pushes back only the entries that were used since the last one.
    this.clock += Math.min(idle, 1);
    if (this.isLru) this.move(slot, this.clock << CLOCK_SHIFT);
    else {
      if (idle > 1) this.score++;
      this.cells[slot * CELLS + STATE] = (this.clock << CLOCK_SHIFT) | (state & (USES | IN_MAIN));
    }
  }

  private idleSince(state: number): number {
    return ((this.clock << CLOCK_SHIFT) - (state & ~(USES | IN_MAIN))) >>> CLOCK_SHIFT;
  }

  private move(slot: Slot, state: number): void {
    this.unlink(slot);
    this.enqueue(slot, state);
  }

  private unlink(slot: Slot): void {
    const cells = this.cells;
    const next = cells[slot * CELLS + NEXT];
    const previous = cells[slot * CELLS + PREVIOUS];
    cells[previous * CELLS + NEXT] = next;
    cells[next * CELLS + PREVIOUS] = previous;
    if (cells[slot * CELLS + STATE] & IN_MAIN) this.inMain--;
  }

  private enqueue(slot: Slot, state: number): void {
    const cells = this.cells;
    const head = state & IN_MAIN ? MAIN : PROBATION;
    const last = cells[head * CELLS + PREVIOUS];
    cells[slot * CELLS + NEXT] = head;
    cells[slot * CELLS + PREVIOUS] = last;
    cells[slot * CELLS + STATE] = state;
    cells[last * CELLS + NEXT] = cells[head * CELLS + PREVIOUS] = slot;
    this.inMain += head;
  }
}
