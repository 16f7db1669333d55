import type { Key } from '../../../api/options.js';
import { hashOf } from '../hash.js';

const BUCKET_SIZE = 8;
const GHOSTS_PER_ENTRY = 1.5;

/** What is remembered of a key after its entry has left. */
export interface Ghost {
  /** The time of its last use, on the clock of `LruScore`. */
  readonly usedAt: number;
  readonly skipsProbation: boolean;
}

/**
 * The ghosts of the keys that left last, in a hash table of fixed size. Each bucket lists its ghosts newest first, and
 * forgets the oldest when it is full. The table holds hashes, so it keeps no key alive.
 */
export class Ghosts {
  /** A hash is made odd, so that 0 marks a free cell. */
  private readonly hashes: Int32Array;
  private readonly usedAt: Int32Array;
  private readonly skipsProbation: Uint8Array;

  /** `entries` is the size of the cache that the table is made for. */
  constructor(readonly entries: number) {
    const length = Math.ceil((entries * GHOSTS_PER_ENTRY) / BUCKET_SIZE) * BUCKET_SIZE;
    this.hashes = new Int32Array(length);
    this.usedAt = new Int32Array(length);
    this.skipsProbation = new Uint8Array(length);
  }

  add(key: Key, ghost: Ghost): void {
    const hash = hashOf(key) | 1;
    const first = this.bucketOf(hash);
    for (let cell = first + BUCKET_SIZE - 1; cell > first; cell--) this.copy(cell - 1, cell);
    this.hashes[first] = hash;
    this.usedAt[first] = ghost.usedAt;
    this.skipsProbation[first] = +ghost.skipsProbation;
  }

  /** Removes the key's ghost and returns it, if there is one. */
  take(key: Key): Ghost | undefined {
    const hash = hashOf(key) | 1;
    let cell = this.bucketOf(hash);
    const last = cell + BUCKET_SIZE - 1;
    while (this.hashes[cell] !== hash) if (cell++ === last) return undefined;
    const ghost = { usedAt: this.usedAt[cell], skipsProbation: !!this.skipsProbation[cell] };
    for (; cell < last; cell++) this.copy(cell + 1, cell);
    this.hashes[last] = 0;
    return ghost;
  }

  private copy(from: number, to: number): void {
    this.hashes[to] = this.hashes[from];
    this.usedAt[to] = this.usedAt[from];
    this.skipsProbation[to] = this.skipsProbation[from];
  }

  /** Returns the bucket's first cell. */
  private bucketOf(hash: number): number {
    return ((hash >>> 2) % (this.hashes.length / BUCKET_SIZE)) * BUCKET_SIZE;
  }
}
