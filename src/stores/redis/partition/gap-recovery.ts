import type { HeldEntry } from '../../../api/store.js';
import { digest, idOf } from '../protocol/layout.js';
import type { Reply } from '../protocol/operation.js';

/**
 * Decides which local entries to remove after a gap in the subscription.
 *
 * After a gap, the wrapper serves an entry only as a fallback, when a new load of its key fails. An entry that may have
 * been invalidated during the gap must not even be a fallback.
 */
export class GapRecovery {
  // The values stored between these two times never reached Redis. Only the latest such period is remembered.
  private aloneFrom = Infinity;
  private aloneUntil = -Infinity;
  private isAlone = false;

  /** A value has been loaded and not shared. */
  stayedLocal(storedAt: number): void {
    this.aloneFrom = Math.min(this.isAlone ? this.aloneFrom : Infinity, storedAt);
    this.aloneUntil = Math.max(this.aloneUntil, storedAt);
    this.isAlone = true;
  }

  /** A value has been shared. */
  shared(): void {
    this.isAlone = false;
  }

  /**
   * Returns the test for entries to remove, given the reply to a handshake.
   *
   * An entry that was shared with this Redis is always removed. If it is still valid, the next call reads it back.
   * Redis has no record of an entry that is older than its data, or that was never shared. Such an entry is removed
   * only if Redis has noted an invalidation of its key or of one of its tags.
   */
  invalidationTest({ fields: [, age, noted] }: Reply, askedAt: number): (entry: HeldEntry) => boolean {
    const bornAt = +age ? askedAt - +age : Infinity;
    const touched = new Set(noted.match(/\S+/g));
    const isTouched = (id: string): boolean => touched.has(id.slice(0, 8));
    return ({ key, storedAt, tags }) => {
      const wasLocal = storedAt >= this.aloneFrom && storedAt <= this.aloneUntil;
      if (touched.has('*') || (storedAt >= bornAt && !wasLocal)) return true;
      return touched.size > 0 && (isTouched(idOf(key)) || tags.map(digest).some(isTouched));
    };
  }
}
