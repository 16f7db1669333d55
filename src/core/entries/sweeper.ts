import type { Key, RemovalReason } from '../../api/options.js';
import { HousekeepingTimer } from '../host/housekeeping-timer.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { NewEntry } from './new-entry.js';
import type { Table, TableListener } from './table.js';

const SLOTS_BETWEEN_CLOCK_READINGS = 64;

/**
 * Removes expired entries in the background. A sweep starts at most once in each `gcInterval`, and only if something
 * can have expired. It yields to the event loop after each `gcTimeout`.
 */
export class Sweeper implements TableListener {
  private readonly housekeeping = new HousekeepingTimer(this);
  private cursor = 0;
  private dueAt = Infinity;
  /** No entry expires before this time. During a sweep, it covers only the entries visited so far and the new ones. */
  private earliest = Infinity;

  constructor(
    private readonly settings: Settings,
    private readonly table: Table,
  ) {}

  stored(_call: Call, { expiresAt }: NewEntry): void {
    this.restIfIdle();
    if (expiresAt >= this.earliest) return;
    this.earliest = expiresAt;
    const dueAt = this.nextSweepAt();
    if (dueAt >= this.dueAt) return;
    this.dueAt = dueAt;
    this.housekeeping.set(dueAt - Date.now());
  }

  removed(_key: Key, reason: RemovalReason): void {
    // An eviction makes room for an entry that is about to be stored, so the table will not stay empty.
    if (reason !== 'evicted') this.restIfIdle();
  }

  private restIfIdle(): void {
    if (this.table.expirable || this.earliest === Infinity) return;
    this.cursor = 0;
    this.dueAt = this.earliest = Infinity;
    this.housekeeping.set(Infinity);
  }

  tick(): number {
    const startedAt = Date.now();
    if (!this.cursor) this.earliest = Number.MAX_VALUE;
    this.dueAt = startedAt;
    do {
      const [next, earliest] = this.table.sweep(this.cursor, SLOTS_BETWEEN_CLOCK_READINGS);
      if (!this.table.expirable) return Infinity;
      this.cursor = next;
      this.earliest = Math.min(this.earliest, earliest);
    } while (this.cursor && Date.now() - startedAt < this.settings.gcTimeout);
    if (this.cursor) return 0;
    this.dueAt = this.nextSweepAt();
    return this.dueAt - Date.now();
  }

  private nextSweepAt(): number {
    return Math.max(Date.now() + this.settings.gcInterval, this.earliest);
  }
}
