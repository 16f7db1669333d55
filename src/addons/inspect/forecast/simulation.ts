import type { Times } from '../../../api/entry.js';
import type { ObservedLoad } from '../../../api/observer.js';
import type { Change } from '../../../api/store.js';
import type { Settings } from '../../../core/options/settings.js';
import { fullHashOf } from './hashes.js';
import { LoadTimes } from './load-times.js';
import { type KeyId, MAX_USES, type Sample } from './sample.js';
import { ShadowCache, type Variant } from './shadow-cache.js';

/**
 * Plays a wrapper's calls, loads and writes to shadow caches.
 *
 * When the wrapper begins a load, the shadows that lack the key share it, with its duration, failure and lifetimes.
 * A shadow that misses at another time has no such load. It assumes one that succeeds.
 */
export class Simulation {
  readonly loadTimes = new LoadTimes();
  private readonly shadows: ShadowCache[] = [];
  private readonly sharers = new WeakMap<ObservedLoad, ShadowCache[]>();
  /** What a key is assumed to have until one of its loads has been seen. */
  private latestTimes: Times = { storedAt: 0, staleAt: Infinity, expiresAt: Infinity };
  private sweptAt = Date.now();

  constructor(
    readonly sample: Sample,
    private readonly settings: Settings,
  ) {}

  addShadow(variant: Variant): ShadowCache {
    const shadow = new ShadowCache(this.sample, this.loadTimes, variant, this.settings);
    this.shadows.push(shadow);
    return shadow;
  }

  called(hash: number, isMiss: boolean, now: number): void {
    const { sample } = this;
    if (!sample.covers(hash)) return;
    const id = sample.find(hash);
    if (id && sample.uses[id] < MAX_USES) sample.uses[id]++;
    if (isMiss) for (const shadow of this.shadows) shadow.answer(id, now);
    else this.hit(id || this.admit(hash), now);
  }

  /** A forced load, as `update` makes, would run in every shadow. That of a miss runs in those that lack the key. */
  loadBegan(hash: number, load: ObservedLoad, isForced: boolean): void {
    if (!this.sample.covers(hash)) return;
    const id = this.sample.find(hash);
    const sharers = this.shadows.filter((shadow) => isForced || !shadow.has(id));
    for (const shadow of sharers) shadow.countLoad();
    this.sharers.set(load, sharers);
  }

  /** A `WeakMap` that only the collector empties keeps its largest size. */
  loadEnded(load: ObservedLoad): void {
    this.sharers.delete(load);
  }

  /** A caller has joined a real load. A shadow that lacks the key, and has no share in that load, needs its own. */
  joined(hash: number, load: ObservedLoad, now: number): void {
    const { sample } = this;
    this.loadTimes.hasJoiners = true;
    if (!sample.covers(hash)) return;
    const sharers = this.sharers.get(load) ?? [];
    const id = this.admit(hash);
    sample.hold(id);
    for (const shadow of this.shadows) {
      if (!shadow.has(id) && !sharers.includes(shadow)) shadow.load(id, now);
    }
    sample.release(id);
    if (sample.isFull) this.makeRoom(now);
  }

  /** The wrapper has stored an entry. Unless that was forced, the shadows that have one keep their own. */
  stored(hash: number, isForced: boolean, times: Times, tags: readonly string[] = []): void {
    const { sample } = this;
    if (!sample.covers(hash)) return;
    const now = Date.now();
    const id = this.admit(hash);
    this.describe(id, times, tags);
    // The key must not be forgotten if a shadow evicts it first, for a load that has ended meanwhile.
    sample.hold(id);
    for (const shadow of this.shadows) if (isForced || !shadow.has(id)) shadow.store(id, times.storedAt, now);
    sample.release(id);
    if (sample.isFull) this.makeRoom(now);
    else if (now - this.sweptAt >= this.settings.gcInterval) this.sweep(now);
  }

  /** The shadows refresh at times of their own, so they learn only the entry's lifetimes and tags. */
  refreshed(hash: number, times: Times, tags: readonly string[] = []): void {
    const id = this.sample.find(hash);
    if (id) this.describe(id, times, tags);
  }

  written(change: Change): void {
    const { sample, shadows } = this;
    if (change.type === 'set') this.stored(fullHashOf(change.key), true, change.record, change.record.tags);
    else if (change.type === 'invalidateTag') {
      for (const tag of change.tags) for (const id of sample.withTag(tag)) this.invalidate(id);
    } else if (!('key' in change)) for (const shadow of shadows) shadow.clear();
    else if (change.type === 'invalidate') this.invalidate(sample.find(fullHashOf(change.key)));
    else if (change.type === 'markStale') this.markStale(sample.find(fullHashOf(change.key)));
  }

  /** Most hits are on quiet keys. Telling every shadow of those would double what a watched hit costs. */
  private hit(id: KeyId, now: number): void {
    const { sample, shadows } = this;
    const isQuiet = now < sample.quietUntil[id];
    // The key must not be forgotten between a shadow's removal of it and its new entry.
    sample.hold(id);
    for (const shadow of shadows) {
      if ((isQuiet && !shadow.hasEvicted) || shadow.answer(id, now)) continue;
      shadow.load(id, now);
    }
    if (!isQuiet && sample.uses[id] === MAX_USES) {
      sample.quietUntil[id] = shadows.reduce((time, shadow) => Math.min(time, shadow.freshUntil(id)), Infinity);
    }
    sample.release(id);
    if (sample.isFull) this.makeRoom(now);
  }

  private markStale(id: KeyId): void {
    this.sample.quietUntil[id] = 0;
    for (const shadow of this.shadows) shadow.markStale(id, Date.now());
  }

  private invalidate(id: KeyId): void {
    for (const shadow of this.shadows) shadow.invalidate(id);
  }

  private admit(hash: number): KeyId {
    const known = this.sample.find(hash);
    if (known) return known;
    const id = this.sample.add(hash);
    this.sample.setLifetimes(id, this.latestTimes);
    return id;
  }

  private describe(id: KeyId, { storedAt, staleAt, expiresAt }: Times, tags: readonly string[]): void {
    // The times are copied, because the object that has them also has the value.
    this.latestTimes = { storedAt, staleAt, expiresAt };
    this.sample.setLifetimes(id, this.latestTimes);
    this.sample.setTags(id, tags);
  }

  private sweep(now: number): void {
    this.sweptAt = now;
    for (const shadow of this.shadows) shadow.sweep(now);
  }

  private makeRoom(now: number): void {
    this.sweep(now);
    this.sample.thin();
    for (const shadow of this.shadows) shadow.shrink();
  }
}
