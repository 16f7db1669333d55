import type { Key } from '../api/options.js';
import type { Change, HeldEntry } from '../api/store.js';
import type { Table } from '../entries/table.js';
import type { TagIndex } from '../entries/tags.js';
import type { Flights } from '../flights/flights.js';
import type { Updates } from '../flights/updates.js';
import type { Backoff } from '../scheduling/backoff.js';
import type { RefreshQueue } from '../scheduling/refresh-queue.js';

/** Applies a write to this process, whichever process made it. It also fences or supersedes the running loads. */
export class Writes {
  constructor(
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly updates: Updates,
    private readonly backoff: Backoff,
    private readonly queue: RefreshQueue,
    private readonly tags: TagIndex | undefined,
  ) {}

  /**
   * For a `set`, this only fences, and the helper stores the value. A `version` arrives here only if this wrapper lacks
   * that option, and then acts as `clear`.
   */
  apply(change: Change): void {
    if ('key' in change) this.applyToKey(change.type, change.key);
    else if (change.type === 'invalidateTag') this.invalidateTags(change.tags);
    else {
      this.flights.fenceAll();
      this.table.clear();
    }
  }

  /** The data set has a new version. */
  supersedeAll(): void {
    this.flights.supersedeAll();
  }

  doubt(): void {
    this.flights.fenceAll();
    for (const key of this.table.keys()) this.table.doubt(this.table.find(key));
  }

  dropDoubted(isSuspect: (entry: HeldEntry) => boolean): void {
    const table = this.table;
    for (const key of table.keys()) {
      const slot = table.find(key);
      const entry = { key, storedAt: table.timesOf(slot).storedAt, tags: this.tags?.tagsOf(key) ?? [] };
      if (table.isDoubted(slot) && isSuspect(entry)) table.remove(slot);
    }
  }

  applyToKey(type: Change['type'], key: Key): void {
    const { table, flights } = this;
    if (type === 'invalidate' || type === 'set') {
      flights.fenceKey(key);
      this.queue.removed(key);
    } else flights.supersede(key);

    if (type === 'invalidate') table.remove(table.find(key));
    else if (type === 'set') {
      this.updates.overtake(key);
      this.backoff.removed(key);
    } else if (type === 'markStale') {
      table.markStale(table.find(key));
      this.backoff.forgive(key);
    }
  }

  private invalidateTags(tags: readonly string[]): void {
    if (!this.tags || !tags.length) return;
    for (const key of this.tags.keysMeantBy(tags)) this.applyToKey('invalidate', key);
    this.flights.noteTags(tags);
  }
}
