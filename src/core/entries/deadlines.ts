import type { Times } from '../../api/entry.js';
import { type Slot, withRoom } from './slot.js';

export type Status = 'fresh' | 'stale' | 'expired';

const NONE = new Float64Array();

/**
 * The times of each slot. Usually all entries have the same lifetimes, so only `storedAt` is kept for each. When the
 * first entry with other lifetimes is stored, every slot gets deadlines of its own.
 */
export class Deadlines {
  private storedAt = NONE;
  private freshFor = 0;
  private keptFor = 0;
  /** Two cells for each slot: when it goes stale, and when it expires. */
  private own: Float64Array | undefined = undefined;
  /** The stale times that `markStale` has cut short. */
  private marked: Map<Slot, number> | undefined;

  /** The one place that decides an entry's status. Slot 0 is expired. */
  statusOf(slot: Slot): Status {
    if (!slot) return 'expired';
    // This does not call `staleAt` and `expiresAt`, because V8 inlines only a limited amount of code into a hit.
    const own = this.own;
    const storedAt = this.storedAt[slot];
    const staleAt = own ? own[slot * 2] : storedAt + this.freshFor;
    const expiresAt = own ? own[slot * 2 + 1] : storedAt + this.keptFor;
    if (staleAt === Infinity && expiresAt === Infinity) return 'fresh';
    // Promise 1: the clock is read for every decision, and never remembered.
    const now = Date.now();
    if (now >= expiresAt) return 'expired';
    return now >= staleAt || now < storedAt ? 'stale' : 'fresh';
  }

  expiresAt(slot: Slot): number {
    return this.own ? this.own[slot * 2 + 1] : this.storedAt[slot] + this.keptFor;
  }

  timesOf(slot: Slot): Times {
    return { storedAt: this.storedAt[slot], staleAt: this.staleAt(slot), expiresAt: this.expiresAt(slot) };
  }

  staleTimeOf(slot: Slot): number {
    return this.marked?.get(slot) ?? this.staleAt(slot) - this.storedAt[slot];
  }

  /** The entry is stale from the moment it was stored, so that setting the clock back cannot make it fresh. */
  markStale(slot: Slot, capacity: number): void {
    const staleTime = this.staleTimeOf(slot);
    this.write(slot, { ...this.timesOf(slot), staleAt: this.storedAt[slot] }, capacity);
    this.marked = (this.marked ?? new Map<Slot, number>()).set(slot, staleTime);
  }

  /** `capacity` is the number of slots in the table. */
  write(slot: Slot, { storedAt, staleAt, expiresAt }: Times, capacity: number): void {
    this.marked?.delete(slot);
    if (this.storedAt === NONE) {
      this.freshFor = staleAt - storedAt;
      this.keptFor = expiresAt - storedAt;
    }
    this.storedAt = withRoom(this.storedAt, capacity);
    this.storedAt[slot] = storedAt;
    if (!this.own && staleAt === this.staleAt(slot) && expiresAt === this.expiresAt(slot)) return;
    this.own = withRoom(
      this.own ??
        new Float64Array(capacity * 2).map((_, cell) =>
          cell & 1 ? this.expiresAt(cell >> 1) : this.staleAt(cell >> 1),
        ),
      capacity * 2,
    );
    this.own[slot * 2] = staleAt;
    this.own[slot * 2 + 1] = expiresAt;
  }

  private staleAt(slot: Slot): number {
    return this.own ? this.own[slot * 2] : this.storedAt[slot] + this.freshFor;
  }
}
