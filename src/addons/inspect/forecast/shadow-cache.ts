import type { Slot } from '../../../core/entries/slot.js';
import type { KeyId, Sample } from './sample.js';
import { ShadowTable } from './shadow-table.js';

/** The options of a shadow cache. Without a lifetime here, each entry has that of the key's real entry. */
export interface Variant {
  readonly maxEntries: number;
  readonly staleAfter?: number;
  readonly expireAfter?: number;
}

// The states of an entry. Its `storedAt` lies ahead while its load would still be running.
const STORED = 0;
/** Callers wait until `storedAt`. */
const AWAITED = 1;
const MARKED_STALE = 2;

/**
 * Counts what a wrapper with other options would have done with the calls of the sampled keys. It is as much smaller
 * as the sample is, and each event counts for as much more.
 */
export class ShadowCache {
  misses = 0;
  loads = 0;
  private table: ShadowTable;
  /** Eviction asks whether an entry has expired at this time. */
  private now = 0;

  constructor(
    private readonly sample: Sample,
    readonly variant: Variant,
    private readonly refreshes: boolean,
  ) {
    this.table = this.createTable();
  }

  /** Counts a call. Returns false if it needs a load, which is then up to the caller. */
  answer(id: KeyId, now: number, loadTime: number): boolean {
    const { table, sample } = this;
    const slot = table.find(id);
    if (!slot) return this.missed();
    const age = now - table.storedAt[slot];
    const state = table.states[slot];
    if (age >= (this.variant.expireAfter ?? sample.keptFor[id])) {
      table.eviction.rememberExpired(table.keyOf(slot));
      table.remove(slot);
      return this.missed();
    }
    if (age < 0 && state === AWAITED) this.missed();
    else table.eviction.touch(slot);
    if (this.refreshes && (state === MARKED_STALE || age >= (this.variant.staleAfter ?? sample.freshFor[id]))) {
      this.countLoad();
      table.put(id, now + loadTime, STORED);
    }
    return true;
  }

  has(id: KeyId): boolean {
    return this.table.find(id) > 0;
  }

  countLoad(): void {
    this.loads += 1 / this.sample.share;
  }

  /** Stores an entry whose callers have to wait until `storedAt`, if that lies ahead. */
  store(id: KeyId, storedAt: number, now: number): void {
    this.now = now;
    this.table.put(id, storedAt, AWAITED);
  }

  invalidate(id: KeyId): void {
    this.table.remove(this.table.find(id));
  }

  markStale(id: KeyId): void {
    if (this.has(id)) this.table.states[this.table.find(id)] = MARKED_STALE;
  }

  clear(): void {
    this.table.removeWhere(() => true);
  }

  sweep(now: number): void {
    this.now = now;
    this.table.removeWhere(this.table.isExpired);
  }

  /** Follows a sample that has been thinned. The entries move to a smaller table, in the order of their eviction. */
  shrink(): void {
    const old = this.table;
    const smaller = this.createTable();
    while (old.size) {
      const slot = old.victim();
      if (this.sample.covers(old.keyOf(slot))) smaller.put(old.idOf(slot), old.storedAt[slot], old.states[slot]);
      old.remove(slot);
    }
    this.table = smaller;
  }

  private missed(): false {
    this.misses += 1 / this.sample.share;
    return false;
  }

  private createTable(): ShadowTable {
    const { sample, variant } = this;
    const isExpired = (slot: Slot): boolean =>
      this.now - table.storedAt[slot] >= (variant.expireAfter ?? sample.keptFor[table.idOf(slot)]);
    const table = new ShadowTable(sample, Math.max(Math.round(variant.maxEntries * sample.share), 1), isExpired);
    return table;
  }
}
