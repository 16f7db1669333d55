import type { HeldEntry } from '../../../api/store.js';
import { digest, idOf } from '../protocol/layout.js';
import type { Reply } from '../protocol/operation.js';

/** Judges entries after a gap in the messages, by what Redis remembers of that time. */
export class GapRecovery {
  // The latest stretch of time in which this process shared none of its values.
  private aloneFrom = Infinity;
  private aloneUntil = -Infinity;
  private isAlone = false;

  stayedLocal(storedAt: number): void {
    this.aloneFrom = Math.min(this.isAlone ? this.aloneFrom : Infinity, storedAt);
    this.aloneUntil = Math.max(this.aloneUntil, storedAt);
    this.isAlone = true;
  }

  shared(): void {
    this.isAlone = false;
  }

  /**
   * Gives the test for an entry that may have been invalidated. One that Redis has had all along is: its record is
   * read again if it is still there. Of any other, Redis knows only the invalidations that it has noted.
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
