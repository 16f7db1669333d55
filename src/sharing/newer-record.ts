import type { StoreRecord } from '../api/store.js';

/** Two readings of one record's time differ by less than this, though each is put on this process's clock. */
const READING_ERROR = 1000;

/**
 * Tells another process's new value from the bad one that the helper `refresh` is to replace. A record has no id, so
 * this goes by when it was stored. In doubt the answer is no, which costs a load.
 */
export class NewerRecord {
  private after: number;

  /** `heldAt` is when the bad value was stored. */
  constructor(private readonly heldAt: number) {
    this.after = Math.min(heldAt + READING_ERROR, Date.now());
  }

  accepts({ storedAt }: StoreRecord): boolean {
    if (storedAt > this.after) return true;
    this.after = Math.max(this.heldAt, storedAt);
    return false;
  }
}
