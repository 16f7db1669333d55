import { type Slot, withRoom } from '../slot.js';

/** A queue's number is also the slot of its head, which holds no entry. */
export type Queue = typeof PROBATION | typeof MAIN;
export const PROBATION = 0;
export const MAIN = 1;

/**
 * Two first-in, first-out queues of slots. Each is a doubly linked ring through its head. Every entry is in exactly
 * one of them. Only `append` and `remove` change a list, and they change its length in the same step.
 */
export class Queues {
  readonly lengths = [0, 0];
  private next = Int32Array.of(PROBATION, MAIN);
  private previous = Int32Array.of(PROBATION, MAIN);
  private queues = new Uint8Array();

  get size(): number {
    return this.lengths[PROBATION] + this.lengths[MAIN];
  }

  grow(capacity: number): void {
    this.next = withRoom(this.next, capacity);
    this.previous = withRoom(this.previous, capacity);
    this.queues = withRoom(this.queues, capacity);
  }

  /** The slot that follows a slot. After a queue's head comes its oldest entry, and after its newest comes the head. */
  after(slot: Slot): Slot {
    return this.next[slot];
  }

  queueOf(slot: Slot): Queue {
    return this.queues[slot] as Queue;
  }

  append(slot: Slot, queue: Queue): void {
    const last = this.previous[queue];
    this.next[last] = this.previous[queue] = slot;
    this.previous[slot] = last;
    this.next[slot] = this.queues[slot] = queue;
    this.lengths[queue]++;
  }

  remove(slot: Slot): void {
    const { next, previous } = this;
    next[previous[slot]] = next[slot];
    previous[next[slot]] = previous[slot];
    this.lengths[this.queues[slot]]--;
  }

  moveToEnd(slot: Slot, queue: Queue): void {
    this.remove(slot);
    this.append(slot, queue);
  }
}
