import type { Slot } from '../../../core/entries/slot.js';
import type { KeyId, Sample } from './sample.js';
import { ShadowTable } from './shadow-table.js';

/** The options of a shadow cache. Without a lifetime here, each entry has that of the key's real entry. */
export interface Variant {
  readonly maxEntries: number;
  readonly staleAfter?: number;
  readonly expireAfter?: number;
}

/**
 * Counts what a wrapper with other options would have done with the calls of the sampled keys. It is as much smaller
 * as the sample is, and each event counts for as much more.
 */
export class ShadowCache {
  misses = 0;
  loads = 0;
  private table: ShadowTable;
  /** When each load that only this cache makes would end, oldest first. Its key takes no room until then. */
  private readonly loading = new Map<KeyId, number>();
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

  /** Counts a call. Returns false if it needs a new load, which is then up to the caller. */
  answer(id: KeyId, now: number, loadTime: number): boolean {
    this.finishLoads(now);
    const { table } = this;
    const slot = table.find(id);
    if (!slot) return this.missed(id);
    // The age is negative while a refresh would still be running.
    const age = now - table.storedAt[slot];
    if (age >= this.keptFor(id)) {
      table.eviction.rememberExpired(table.keyOf(slot));
      table.remove(slot);
      return this.missed(id);
    }
    table.eviction.touch(slot);
    if (this.refreshes && (table.isMarkedStale[slot] || age >= this.freshFor(id))) {
      this.countLoad();
      table.put(id, now + loadTime);
    }
    return true;
  }

  /** Until when every call on the key will be a fresh hit, unless it is written or evicted. */
  freshUntil(id: KeyId, now: number): number {
    const slot = this.table.find(id);
    const storedAt = this.table.storedAt[slot];
    return slot && storedAt <= now ? storedAt + Math.min(this.freshFor(id), this.keptFor(id)) : 0;
  }

  /** Whether the key has an entry or a load. */
  has(id: KeyId): boolean {
    return this.table.find(id) > 0 || this.loading.has(id);
  }

  countLoad(): void {
    this.loads += 1 / this.sample.share;
  }

  /** Begins a load that the wrapper does not make. */
  load(id: KeyId, now: number, duration: number): void {
    this.countLoad();
    if (duration) {
      this.sample.hold(id);
      this.loading.set(id, now + duration);
    } else this.table.put(id, now);
  }

  store(id: KeyId, storedAt: number, now: number): void {
    this.finishLoads(now);
    this.table.put(id, storedAt);
    this.dropLoad(id);
  }

  invalidate(id: KeyId): void {
    this.table.remove(this.table.find(id));
    this.dropLoad(id);
  }

  markStale(id: KeyId, now: number): void {
    this.finishLoads(now);
    const slot = this.table.find(id);
    if (slot) this.table.isMarkedStale[slot] = 1;
  }

  clear(): void {
    this.table.removeWhere(() => true);
    for (const id of this.loading.keys()) this.dropLoad(id);
  }

  sweep(now: number): void {
    this.finishLoads(now);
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
        smaller.put(id, old.storedAt[slot]);
        smaller.isMarkedStale[smaller.find(id)] = old.isMarkedStale[slot];
        // Without this, eviction would take the popular keys for ones that are used only once.
        if (this.sample.uses[id]) smaller.eviction.touch(smaller.find(id));
      }
      old.remove(slot);
    }
    this.table = smaller;
    for (const id of this.loading.keys()) if (!this.sample.covers(this.sample.hashes[id])) this.dropLoad(id);
  }

  private finishLoads(now: number): void {
    this.now = now;
    if (!this.loading.size) return;
    for (const [id, endsAt] of this.loading) {
      if (endsAt > now) break;
      this.table.put(id, endsAt);
      this.dropLoad(id);
    }
  }

  private dropLoad(id: KeyId): void {
    if (this.loading.delete(id)) this.sample.release(id);
  }

  private freshFor(id: KeyId): number {
    return this.variant.staleAfter ?? this.sample.freshFor[id];
  }

  private keptFor(id: KeyId): number {
    return this.variant.expireAfter ?? this.sample.keptFor[id];
  }

  /** Returns whether the call can join a load. */
  private missed(id: KeyId): boolean {
    this.misses += 1 / this.sample.share;
    return this.loading.has(id);
  }

  private createTable(): ShadowTable {
    const { sample, variant } = this;
    const isExpired = (slot: Slot): boolean => this.now - table.storedAt[slot] >= this.keptFor(table.idOf(slot));
    const table = new ShadowTable(sample, Math.max(Math.round(variant.maxEntries * sample.share), 1), isExpired);
    return table;
  }
}
