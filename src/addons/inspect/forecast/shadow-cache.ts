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
    private readonly variant: Variant,
    private readonly refreshes: boolean,
  ) {
    this.table = this.createTable();
  }

  get hasEvicted(): boolean {
    return this.table.hasEvicted;
  }

  /** Counts a call. Returns false if it needs a load, which is then up to the caller. */
  answer(id: KeyId, now: number, loadTime: number): boolean {
    const { table } = this;
    const slot = table.find(id);
    if (!slot) return this.missed();
    const age = now - table.storedAt[slot];
    const state = table.states[slot];
    if (age >= this.keptFor(id)) {
      table.eviction.rememberExpired(table.keyOf(slot));
      table.remove(slot);
      return this.missed();
    }
    if (age < 0 && state === AWAITED) this.missed();
    else table.eviction.touch(slot);
    if (this.refreshes && (state === MARKED_STALE || age >= this.freshFor(id))) {
      this.countLoad();
      table.put(id, now + loadTime, STORED);
    }
    return true;
  }

  /** Until when every call on the key will be a fresh hit, unless it is written or evicted. */
  freshUntil(id: KeyId, now: number): number {
    const slot = this.table.find(id);
    const storedAt = this.table.storedAt[slot];
    return slot && storedAt <= now ? storedAt + Math.min(this.freshFor(id), this.keptFor(id)) : 0;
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
      const id = old.idOf(slot);
      if (this.sample.covers(this.sample.hashes[id])) {
        smaller.put(id, old.storedAt[slot], old.states[slot]);
        // Without this, eviction would take the popular keys for ones that are used only once.
        if (this.sample.uses[id]) smaller.eviction.touch(smaller.find(id));
      }
      old.remove(slot);
    }
    this.table = smaller;
  }

  private freshFor(id: KeyId): number {
    return this.variant.staleAfter ?? this.sample.freshFor[id];
  }

  private keptFor(id: KeyId): number {
    return this.variant.expireAfter ?? this.sample.keptFor[id];
  }

  private missed(): false {
    this.misses += 1 / this.sample.share;
    return false;
  }

  private createTable(): ShadowTable {
    const { sample, variant } = this;
    const isExpired = (slot: Slot): boolean => this.now - table.storedAt[slot] >= this.keptFor(table.idOf(slot));
    const table = new ShadowTable(sample, Math.max(Math.round(variant.maxEntries * sample.share), 1), isExpired);
    return table;
  }
}
