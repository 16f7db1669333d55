import type { Key } from '../api/options.js';
import { encode } from './encode.js';
import { nativeDigest } from './sha256.js';
import { hashText, MAX_HASHED_TEXT, mix, Snapshot, sameTokens } from './snapshot.js';

/** Keeps the rehashing of the two maps to a few milliseconds. */
const MAX_RECORDS = 65_536;
const MAX_SHORT_TEXT = 256;

export interface HeldKeys {
  find(key: Key): number;
  keyOf(slot: number): Key;
}

interface Fingerprint {
  readonly tokens: unknown[];
  readonly hash: number;
  readonly size: number;
}

/** A slice keeps the whole of its parent string alive, and this copy does not. */
const detach = (token: unknown): unknown =>
  typeof token === 'string' && token.length > 12 ? ` ${token}`.slice(1) : token;

/** Puts digests in the place of long texts. Each follows the function that made it, which no other token can be. */
function shorten({ tokens, hash, size }: Fingerprint): Fingerprint {
  const short = { tokens: [] as unknown[], hash, size };
  for (const token of tokens) {
    const digest = typeof token === 'string' && token.length > MAX_SHORT_TEXT && nativeDigest(token);
    const part = digest || token;
    if (digest) {
      short.tokens.push(nativeDigest);
      short.size -= token.length - digest.length;
    }
    short.tokens.push(part);
    if (typeof part === 'string') short.hash = mix(short.hash, hashText(part));
  }
  return short;
}

/** Whoever reads into it takes it, since a getter may call a wrapper. */
let scratch: Snapshot | undefined;

/**
 * Making a key and hashing it costs several times the rest of a hit. So from its first hit on, and for as long as its
 * entry lasts, a key is found by its snapshot's tokens. Of the tokens that share a hash only one is remembered: the
 * others cost their calls an encoding each, and nothing more.
 */
export class KeyMemo {
  private records: Map<number, { tokens: unknown[]; key: Key; slot: number }> | undefined = undefined;
  private hashes: Map<Key, number> | undefined = undefined;
  private seed = 0;

  constructor(
    private readonly held: HeldKeys,
    private readonly portable: boolean,
  ) {}

  /** The slot of remembered arguments, or 0. It allocates nothing, and throws as a snapshot does. */
  slotOf(args: unknown[]): number {
    if (!this.records) return 0;
    const snapshot = scratch ?? new Snapshot([]);
    scratch = snapshot.originals = undefined;
    snapshot.read(args);
    const { tokens, end } = snapshot;
    const record = this.records.get(this.bucketOf(snapshot.hash));
    const slot = record && sameTokens(tokens, record.tokens, end) ? record.slot : 0;
    // It must keep nothing of the call alive.
    for (let index = 0; index < end; index++) tokens[index] = 0;
    snapshot.ancestors = undefined;
    if (end < MAX_HASHED_TEXT) scratch = snapshot;
    return slot;
  }

  keyOf(snapshot: Snapshot): Key {
    const { tokens, hash, size } = snapshot.size < MAX_HASHED_TEXT ? snapshot : shorten(snapshot);
    const record = this.records?.get(this.bucketOf(hash));
    if (record && sameTokens(record.tokens, tokens)) return record.key;

    const key = encode(snapshot, this.portable);
    const slot = !record && size < MAX_HASHED_TEXT && this.held.find(key);
    if (slot) this.remember(hash, tokens, slot);
    return key;
  }

  removed(key: Key): void {
    const hash = this.hashes?.get(key);
    if (hash === undefined) return;
    this.hashes?.delete(key);
    this.records?.delete(hash);
  }

  /** V8 does not seed its hash of a number, so unseeded ones could be made to collide there. It keeps 31 bits unboxed. */
  private bucketOf(hash: number): number {
    return mix(hash, this.seed) >> 1;
  }

  private remember(hash: number, tokens: unknown[], slot: number): void {
    const key = this.held.keyOf(slot);
    this.records ??= new Map();
    this.hashes ??= new Map();
    if (this.records.size >= MAX_RECORDS || this.hashes.has(key)) return;
    this.seed ||= (Math.random() * 2 ** 30) | 1;
    this.records.set(this.bucketOf(hash), { tokens: tokens.map(detach), key, slot });
    this.hashes.set(key, this.bucketOf(hash));
  }
}
