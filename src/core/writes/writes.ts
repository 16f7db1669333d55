import type { Key } from '../../api/options.js';
import type { Change, HeldEntry } from '../../api/store.js';
import type { Table } from '../entries/table.js';
import type { Flights } from '../flights/flights.js';
import type { Seam } from '../flights/seam.js';
import type { Backoff } from '../recovery/backoff.js';
import type { Reporter } from '../reports/reporter.js';
import type { RefreshQueue } from '../scheduling/refresh-queue.js';

const CLEAR: Change = { type: 'clear' };

/** Applies a write to this process, whichever process made it. It also fences or supersedes the running loads. */
export class Writes {
  constructor(
    private readonly reporter: Reporter,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly backoff: Backoff,
    private readonly queue: RefreshQueue,
  ) {}

  /**
   * For a `set`, this only fences, and the helper stores the value. A `version` arrives here only if this wrapper lacks
   * that option, and then acts as `clear`.
   */
  apply(change: Change): void {
    for (const observer of this.reporter.observers) observer.written?.(change);
    if ('key' in change) this.applyToKey(change.type, change.key);
    else if (change.type === 'invalidateTag') this.invalidateTags(change.tags);
    else {
      this.flights.fenceAll();
      this.table.clear();
    }
    this.seam.followers?.changed(change.type === 'version' ? CLEAR : change);
  }

  /** The data set has a new version. */
  supersedeAll(): void {
    this.flights.supersedeAll();
    this.seam.followers?.changed({ type: 'version', version: '', first: false });
  }

  doubt(): void {
    this.flights.fenceAll();
    for (const key of this.table.keys()) this.table.doubt(this.table.find(key));
    this.seam.followers?.changed(CLEAR);
  }

  dropDoubted(isSuspect: (entry: HeldEntry) => boolean): void {
    const table = this.table;
    for (const key of table.keys()) {
      const slot = table.find(key);
      const entry = { key, storedAt: table.timesOf(slot).storedAt, tags: table.tags?.tagsOf(key) ?? [] };
      if (table.isDoubted(slot) && isSuspect(entry)) table.remove(slot);
    }
    this.seam.followers?.changed(CLEAR);
  }

  /** For the dependencies of a derived wrapper. Whoever follows this wrapper has heard of the write from its source. */
  applyToTags(type: 'invalidate' | 'markStale', tags: readonly string[], logged: readonly string[]): void {
    for (const key of this.table.tags?.keysWith(tags) ?? []) this.applyToKey(type, key);
    this.flights.noteTags(logged);
  }

  /** Unlike `apply`, this does not tell the followers. */
  applyToKey(type: Change['type'], key: Key): void {
    const { table, flights } = this;
    if (type === 'invalidate' || type === 'set') {
      flights.fenceKey(key);
      this.queue.removed(key);
    } else flights.supersede(key);

    if (type === 'invalidate') table.remove(table.find(key));
    else if (type === 'set') {
      flights.overtakeUpdates(key);
      this.backoff.removed(key);
    } else if (type === 'markStale') {
      table.markStale(table.find(key));
      this.backoff.forgive(key);
    }
  }

  private invalidateTags(tags: readonly string[]): void {
    if (!this.table.tags || !tags.length) return;
    for (const key of this.table.tags.keysMeantBy(tags)) this.apply({ type: 'invalidate', key });
    this.flights.noteTags(tags);
  }
}
