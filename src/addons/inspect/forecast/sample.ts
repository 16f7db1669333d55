import type { Times } from '../../../api/entry.js';
import { withRoom } from '../../../core/entries/slot.js';
import { fullHashOf } from './hashes.js';

/** A sampled key's index in the columns of the sample. 0 means none. */
export type KeyId = number;

/** Eviction counts no more hits than this. */
export const MAX_USES = 3;
/** This bounds the memory of a forecast. */
const MAX_KEYS = 2550;
const TAGS_PER_KEY = 4;
const THINNING = 0.8;

/** It is odd, so that 0 marks a free cell. */
const tagHashOf = (tag: string): number => fullHashOf(tag) | 1;

/** The length to which a column grows when it lacks the index. */
export const capacityFor = (index: number): number => Math.ceil((index + 1) / 128) * 128;

/**
 * The keys that the shadow caches hold, by their hashes. A key is sampled if its hash is in the lowest `share` of all
 * hashes, so either all of its calls are seen or none. The share falls below 1 only when the keys do not fit.
 * This is fixed-size SHARDS (Waldspurger et al., FAST 2015).
 */
export class Sample {
  share: number;
  /** For how many milliseconds each key's latest real entry was fresh, and was kept. */
  freshFor = new Float64Array();
  keptFor = new Float64Array();
  hashes = new Int32Array();
  /** How often each key has been called again since it entered the sample, up to `MAX_USES`. */
  uses = new Uint8Array();
  /** Until this time, a hit on the key would change nothing in the shadow caches that have never evicted. */
  quietUntil = new Float64Array();
  /** Some key has had more tags than are remembered. */
  hasLostTags = false;
  /** How many shadow caches hold each key. It is forgotten when none does. */
  private holders = new Uint8Array();
  private tags = new Int32Array();
  private readonly ids = new Map<number, KeyId>();
  private readonly freeIds: KeyId[] = [];

  /** Leaves room for this many keys to begin with. */
  constructor(keyCount: number) {
    this.share = Math.min((MAX_KEYS * THINNING) / keyCount, 1);
  }

  get isFull(): boolean {
    return this.ids.size >= MAX_KEYS;
  }

  covers(hash: number): boolean {
    return hash >>> 0 < this.share * 2 ** 32;
  }

  find(hash: number): KeyId {
    return this.ids.get(hash) ?? 0;
  }

  /** A shadow cache must then hold the key. */
  add(hash: number): KeyId {
    const id = this.freeIds.pop() ?? this.ids.size + 1;
    const capacity = capacityFor(id);
    this.freshFor = withRoom(this.freshFor, capacity);
    this.keptFor = withRoom(this.keptFor, capacity);
    this.hashes = withRoom(this.hashes, capacity);
    this.holders = withRoom(this.holders, capacity);
    this.uses = withRoom(this.uses, capacity);
    this.quietUntil = withRoom(this.quietUntil, capacity);
    this.uses[id] = 0;
    this.hashes[id] = hash;
    this.ids.set(hash, id);
    return id;
  }

  hold(id: KeyId): void {
    this.holders[id]++;
  }

  release(id: KeyId): void {
    if (--this.holders[id]) return;
    this.ids.delete(this.hashes[id]);
    this.freeIds.push(id);
    this.setTags(id, []);
  }

  thin(): void {
    this.share *= THINNING;
    this.quietUntil.fill(0);
  }

  setLifetimes(id: KeyId, { storedAt, staleAt, expiresAt }: Times): void {
    this.freshFor[id] = staleAt - storedAt;
    this.keptFor[id] = expiresAt - storedAt;
    this.quietUntil[id] = 0;
  }

  setTags(id: KeyId, tags: readonly string[]): void {
    const first = id * TAGS_PER_KEY;
    this.tags.fill(0, first, first + TAGS_PER_KEY);
    if (!tags.length) return;
    this.hasLostTags ||= tags.length > TAGS_PER_KEY;
    this.tags = withRoom(this.tags, this.hashes.length * TAGS_PER_KEY);
    this.tags.set(tags.slice(0, TAGS_PER_KEY).map(tagHashOf), first);
  }

  withTag(tag: string): KeyId[] {
    const hash = tagHashOf(tag);
    const ids: KeyId[] = [];
    for (let cell = this.tags.indexOf(hash); cell >= 0; cell = this.tags.indexOf(hash, cell + 1)) {
      ids.push(Math.floor(cell / TAGS_PER_KEY));
    }
    return ids;
  }
}
