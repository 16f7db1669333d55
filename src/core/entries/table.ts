import type { Times } from '../../api/entry.js';
import type { Key, RemovalReason } from '../../api/options.js';
import type { Counts } from '../../api/stats.js';
import type { TagIndex } from '../../features/tags/tag-index.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import { Deadlines, type Status } from './deadlines.js';
import { S3Fifo } from './eviction/s3-fifo.js';
import { KeyIndex } from './key-index.js';
import type { NewEntry } from './new-entry.js';
import { FIRST_SLOT, type Slot, withRoom } from './slot.js';

/**
 * Promise 7: any part that keeps data for an entry listens to the table, and drops that data with the entry. A listener
 * is called in the middle of a change, so it must not run user code.
 */
export interface TableListener {
  stored?(call: Call, entry: NewEntry): void;
  /** Only a listener that has `stored` hears of this. */
  markedStale?(key: Key): void;
  /** The key no longer has an entry. */
  removed?(key: Key, reason: RemovalReason, wasError: boolean): void;
}

// What a slot holds.
const VALUE = 0;
const DOUBTED_VALUE = 1;
const ERROR = 2;
const RESOLVED_ERROR = 3;

/** The factor by which the columns grow. It is small, because unused slots are a large part of what an entry costs. */
const GROWTH = 1.25;
const NO_KINDS = new Uint8Array();
const NO_WEIGHTS = new Float64Array();

/** Holds the entries, within `maxEntries` and `maxSize`. Nothing outside this folder knows how they are laid out. */
export class Table {
  size = 0;
  isClosed = false;
  /** How many entries have an expiry. */
  expirable = 0;
  /** Which entries carry each tag, if they can have any. */
  tags: TagIndex | undefined;
  /** What each entry of a derived wrapper was made from. */
  declare provenance?: { get(key: Key): { staleTime: number } | undefined };
  // There are two lists, because V8 inlines a call only while it has seen few classes there.
  private storeListeners: TableListener[] = [];
  private removeListeners: TableListener[] = [];
  private index!: KeyIndex;
  private eviction!: S3Fifo;
  private deadlines!: Deadlines;
  /** Two cells for each slot: its key and its result. A free slot has no key, and its result is the next free slot. */
  private pairs!: unknown[];
  private kinds!: Uint8Array;
  private weights!: Float64Array;
  private totalWeight!: number;
  private firstFree!: Slot;
  private firstUnused!: Slot;

  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
  ) {
    this.reset();
  }

  attach<Part extends TableListener>(listener: Part): Part {
    if (listener.stored) this.storeListeners = this.storeListeners.concat(listener);
    if (listener.removed) this.removeListeners = this.removeListeners.concat(listener);
    return listener;
  }

  keys(): Key[] {
    return this.index.keys();
  }

  /** Whether the slot holds an entry. */
  isUsed(slot: Slot): boolean {
    return this.keyOf(slot) !== undefined;
  }

  /** The key's slot, or 0. The entry may have expired. */
  find(key: Key): Slot {
    return this.index.mapFor(key).get(key) ?? 0;
  }

  /** The key's slot if it holds an unexpired value, or 0. */
  findValue(key: Key): Slot {
    const slot = this.find(key);
    return this.isExpired(slot) || this.isError(slot) ? 0 : slot;
  }

  statusOf(slot: Slot): Status {
    return this.deadlines.statusOf(slot);
  }

  isExpired(slot: Slot): boolean {
    return this.statusOf(slot) === 'expired';
  }

  isError(slot: Slot): boolean {
    return this.kinds[slot] >= ERROR;
  }

  /** Whether the slot holds an error that the function has resolved with, under `isFailure`. */
  isResolvedError(slot: Slot): boolean {
    return this.kinds[slot] === RESOLVED_ERROR;
  }

  isDoubted(slot: Slot): boolean {
    return this.kinds[slot] === DOUBTED_VALUE;
  }

  keyOf(slot: Slot): Key {
    return this.pairs[slot * 2] as Key;
  }

  resultOf(slot: Slot): unknown {
    return this.pairs[slot * 2 + 1];
  }

  timesOf(slot: Slot): Times {
    return this.deadlines.timesOf(slot);
  }

  /** How long the entry was to be fresh when it was stored. */
  freshFor(slot: Slot): number {
    return this.provenance?.get(this.keyOf(slot))?.staleTime ?? this.deadlines.staleTimeOf(slot);
  }

  /** Counts a use, for eviction. */
  touch(slot: Slot): void {
    this.eviction.touch(slot);
  }

  /**
   * Replaces the call's entry, and returns whether the new one was stored. A new entry that has already expired, or is
   * too heavy, only removes the old one. A closed table stores nothing.
   */
  put(call: Call, entry: NewEntry): boolean {
    if (this.isClosed) return false;
    const { maxEntries, maxSize = Infinity } = this.settings;
    let slot = this.find(call.key);
    const isTooHeavy = entry.size > maxSize;
    if (isTooHeavy || entry.expiresAt <= entry.storedAt) {
      if (isTooHeavy) this.counts.unkept++;
      this.remove(slot, this.isExpired(slot) ? 'expired' : 'replaced');
      return false;
    }

    const own = slot ? 1 : 0;
    const growth = entry.size - this.weightOf(slot);
    // The test of `size` also ends the loop if fractional weights have left a rounding error in the total.
    while (this.size > own && (this.size - own >= maxEntries || this.totalWeight + growth > maxSize)) {
      const victim = this.eviction.victim(this, slot);
      if (this.isExpired(victim)) this.expire(victim);
      else {
        this.counts.evictions++;
        this.remove(victim, 'evicted');
      }
    }

    if (slot) this.account(slot, -1);
    else slot = this.add(call.key);
    this.pairs[slot * 2 + 1] = entry.result;
    this.kinds[slot] = entry.ok ? VALUE : entry.isResolved ? RESOLVED_ERROR : ERROR;
    this.deadlines.write(slot, entry, this.kinds.length);
    if (maxSize < Infinity) {
      this.weights = withRoom(this.weights, this.kinds.length);
      this.weights[slot] = entry.size;
    }
    this.account(slot, 1);
    for (const listener of this.storeListeners) listener.stored?.(call, entry);
    return true;
  }

  markStale(slot: Slot): void {
    if (!slot) return;
    this.deadlines.markStale(slot, this.kinds.length);
    for (const listener of this.storeListeners) listener.markedStale?.(this.keyOf(slot));
  }

  /**
   * Keeps a value only as a fallback for a load that fails. A cached error is of no use as a fallback, and is removed.
   */
  doubt(slot: Slot): void {
    this.markStale(slot);
    if (this.isError(slot)) this.remove(slot);
    else this.kinds[slot] = DOUBTED_VALUE;
  }

  remove(slot: Slot, reason: RemovalReason = 'invalidated'): void {
    if (!slot) return;
    const key = this.keyOf(slot);
    this.index.mapFor(key).delete(key);
    this.pairs[slot * 2] = undefined;
    this.pairs[slot * 2 + 1] = this.firstFree;
    this.firstFree = slot;
    this.size--;
    this.account(slot, -1);
    this.eviction.remove(slot);
    for (const listener of this.removeListeners) listener.removed?.(key, reason, this.isError(slot));
  }

  /** Removes an expired entry that is about to be loaded again. Eviction remembers that its key is in use. */
  expireForReload(slot: Slot): void {
    this.eviction.rememberExpired(this.keyOf(slot));
    this.expire(slot);
  }

  /**
   * Removes the expired entries among `length` slots from `start`. Returns the slot to continue from, or 0 at the end.
   * Also returns the earliest expiry among the entries that it has visited and kept.
   */
  sweep(start: Slot, length: number): [next: Slot, earliest: number] {
    const now = Date.now();
    let earliest = Infinity;
    const end = Math.min(start + length, this.firstUnused);
    for (let slot = start; slot < end; slot++) {
      if (!this.isUsed(slot)) continue;
      const expiresAt = this.deadlines.expiresAt(slot);
      if (now < expiresAt) earliest = Math.min(earliest, expiresAt);
      else this.expire(slot);
    }
    if (!this.size) this.reset();
    return [end < this.firstUnused ? end : 0, earliest];
  }

  clear(reason?: RemovalReason): void {
    for (let slot = 0; slot < this.firstUnused; slot++) if (this.isUsed(slot)) this.remove(slot, reason);
    this.reset();
  }

  close(): void {
    this.isClosed = true;
    this.clear('closed');
  }

  private expire(slot: Slot): void {
    this.counts.expirations++;
    this.remove(slot, 'expired');
  }

  private weightOf(slot: Slot): number {
    return slot < this.weights.length ? this.weights[slot] : 0;
  }

  /** With a `sign` of 1, adds the slot to the totals. With -1, takes it out. */
  private account(slot: Slot, sign: number): void {
    if (this.deadlines.expiresAt(slot) < Infinity) this.expirable += sign;
    this.totalWeight += sign * this.weightOf(slot);
  }

  private add(key: Key): Slot {
    const slot = this.firstFree || this.firstUnused++;
    if (this.firstFree) this.firstFree = this.resultOf(slot) as Slot;
    if (slot >= this.kinds.length) {
      const capacity = Math.min(Math.floor(slot * GROWTH) + 2, this.settings.maxEntries + FIRST_SLOT);
      this.kinds = withRoom(this.kinds, capacity);
      this.eviction.grow(capacity);
      // The array is grown by hand, because V8 would add half its length each time.
      this.pairs = this.pairs.concat(Array(capacity * 2 - this.pairs.length));
    }
    this.size++;
    this.index.add(key, slot);
    this.pairs[slot * 2] = key;
    this.eviction.add(slot, key);
    return slot;
  }

  /** Frees the columns. The table must be empty. */
  private reset(): void {
    this.index = new KeyIndex();
    this.eviction = new S3Fifo();
    this.deadlines = new Deadlines();
    this.pairs = [undefined];
    this.kinds = NO_KINDS;
    this.weights = NO_WEIGHTS;
    this.firstFree = this.totalWeight = 0;
    this.firstUnused = FIRST_SLOT;
  }
}
