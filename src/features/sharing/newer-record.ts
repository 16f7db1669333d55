import type { StoreRecord } from '../../api/store.js';

/** Two readings of one record's time differ by less than this, though each is put on this process's clock. */
const READING_ERROR = 1000;
/** Processes that ask within this many milliseconds count as asking at the same time. */
const SAME_TIME = 2000;

/**
 * Tells another process's new value from the bad one that the helper `refresh` is to replace. A record has no id, so
 * this goes by when it was stored. In doubt the answer is no, which costs a load.
 *
 * `heldAt` is when the bad value was stored.
 */
export function newerThan(heldAt: number, cooldown: number): (record: StoreRecord) => boolean {
  // An older record may have turned bad too, though it is newer than the value that is held.
  const oldest = Math.max(heldAt, Date.now() - Math.max(cooldown, SAME_TIME));
  let after = Math.max(oldest, Math.min(heldAt + READING_ERROR, Date.now()));
  return ({ storedAt }) => {
    if (storedAt > after) return true;
    after = Math.max(oldest, storedAt);
    return false;
  };
}
