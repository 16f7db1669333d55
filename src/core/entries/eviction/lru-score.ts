import { type Slot, withRoom } from '../slot.js';

/** Each miss adds this much to the score. LRU mode cannot show that S3-FIFO would win again, so it has to wear off. */
const RECOVERY_PER_MISS = 0.005;
/** The mode changes when the score has passed zero by this share of the entries. */
const MARGIN = 0.15;

/**
 * Estimates how many hits S3-FIFO has gained or lost against LRU, without running an LRU cache.
 *
 * It keeps a clock that counts how far an unused entry would have moved towards the end of an LRU list. An entry's age
 * is the clock now, less the clock at its last use. LRU would still hold the entry if that is below the cache's `size`.
 */
export class LruScore {
  /** Whether the cache should act as LRU for now. */
  prefersLru = false;
  private score = 0;
  private clock = 0;
  /** The clock at each slot's last use. It wraps around at 32 bits, and so does `ageOf`. */
  private lastUses = new Int32Array();

  grow(capacity: number): void {
    this.lastUses = withRoom(this.lastUses, capacity);
  }

  usedAt(slot: Slot): number {
    return this.lastUses[slot];
  }

  /** A time of last use so long ago that LRU would not hold the entry either. */
  longAgo(size: number): number {
    return this.clock - size * 2;
  }

  /** A new entry pushes all others back by one. */
  added(slot: Slot): void {
    this.lastUses[slot] = ++this.clock;
  }

  /** A hit that LRU would have missed is a gain. */
  hit(slot: Slot, size: number): void {
    const depth = this.ageOf(this.lastUses[slot]) / size;
    if (depth > 1 && !this.prefersLru) this.score++;
    // In LRU, a hit pushes back only the entries that were in front of this one. `depth` is their share.
    this.clock += Math.min(depth, 1);
    this.lastUses[slot] = this.clock;
  }

  /** A miss that LRU would have hit is a loss. `usedAt` is known if the key has a ghost. */
  missed(usedAt: number | undefined, size: number): void {
    const isLoss = usedAt !== undefined && !this.prefersLru && this.ageOf(usedAt) < size;
    // The cap keeps a long good spell from hiding a change in the traffic.
    this.score = Math.min(this.score + RECOVERY_PER_MISS - +isLoss, size);
    if (Math.abs(this.score) > size * MARGIN) this.prefersLru = this.score < 0;
  }

  private ageOf(usedAt: number): number {
    return ((this.clock | 0) - usedAt) >>> 0;
  }
}
