import type { Slot } from '../../../core/entries/slot.js';
import type { Settings } from '../../../core/options/settings.js';
import type { LoadTimes } from './load-times.js';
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
  /** The calls that waited for a load, with or without a stale entry. */
  waits = 0;
  loads = 0;
  private table: ShadowTable;
  /** When each load that only this cache makes would end, oldest first. It stores nothing until then. */
  private readonly loading = new Map<KeyId, number>();
  /** Eviction asks whether an entry has expired at this time. */
  private now = 0;
  private turn = 0;

  constructor(
    private readonly sample: Sample,
    private readonly loadTimes: LoadTimes,
    private readonly variant: Variant,
    private readonly settings: Pick<Settings, 'background' | 'softTimeout' | 'waitAfter'>,
  ) {
    this.table = this.createTable();
  }

  get hasEvicted(): boolean {
    return this.table.hasEvicted;
  }

  /** Counts a call. Returns false if it needs a new load, which is then up to the caller. */
  answer(id: KeyId, now: number): boolean {
    this.finishLoads(now);
    // A short load may end before a long one that began earlier.
    if (this.loading.size) this.finishLoad(id);
    const { table } = this;
    const slot = table.find(id);
    if (!slot) return this.missed(id);
    const age = now - table.storedAt[slot];
    if (age >= this.keptFor(id)) {
      table.eviction.rememberExpired(table.keyOf(slot));
      table.remove(slot);
      return this.missed(id);
    }
    table.eviction.touch(slot);
    if (table.isMarkedStale[slot] || age >= this.freshFor(id)) this.answerStale(id, age, now);
    return true;
  }

  /** Until when every call on the key will be a fresh hit, unless it is written or evicted. */
  freshUntil(id: KeyId): number {
    const { table } = this;
    const slot = table.find(id);
    if (!slot || table.isMarkedStale[slot]) return 0;
    return table.storedAt[slot] + Math.min(this.freshFor(id), this.keptFor(id));
  }

  /** Whether the key has an entry or a load. */
  has(id: KeyId): boolean {
    return this.table.find(id) > 0 || this.loading.has(id);
  }

  countLoad(): void {
    this.loads += 1 / this.sample.share;
  }

  /**
   * Begins a load that the wrapper does not make. For `grace` milliseconds, an old entry spares the callers a wait. A load
   * that ends by then is stored at once, with a time that lies ahead, so that a burst of refreshes takes no memory.
   */
  load(id: KeyId, now: number, grace = 0): void {
    const duration = this.loadTimes.durationOf(this.turn++, !grace);
    this.countLoad();
    if (duration > grace) {
      this.sample.hold(id);
      this.loading.set(id, now + duration);
    } else this.table.put(id, now + duration);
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
    if (!slot) return;
    this.table.isMarkedStale[slot] = 1;
    // A refresh that began before the mark does not lift it.
    this.dropLoad(id);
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

  private answerStale(id: KeyId, age: number, now: number): void {
    const { background, softTimeout, waitAfter } = this.settings;
    const isAwaited = age >= waitAfter || (background && softTimeout > 0);
    if (isAwaited) this.waits += 1 / this.sample.share;
    if (this.loading.has(id)) return;
    if (isAwaited) this.load(id, now);
    else if (background) this.load(id, now, Math.min(this.keptFor(id), waitAfter) - age);
  }

  private finishLoads(now: number): void {
    this.now = now;
    if (!this.loading.size) return;
    for (const id of this.loading.keys()) if (!this.finishLoad(id)) break;
  }

  /** Returns whether the key had a load that was due. */
  private finishLoad(id: KeyId): boolean {
    const endsAt = this.loading.get(id) ?? Infinity;
    if (endsAt > this.now) return false;
    this.table.put(id, endsAt);
    this.dropLoad(id);
    return true;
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
    this.waits += 1 / this.sample.share;
    return this.loading.has(id);
  }

  private createTable(): ShadowTable {
    const { sample, variant } = this;
    const isExpired = (slot: Slot): boolean => this.now - table.storedAt[slot] >= this.keptFor(table.idOf(slot));
    const table = new ShadowTable(sample, Math.max(Math.round(variant.maxEntries * sample.share), 1), isExpired);
    return table;
  }
}
