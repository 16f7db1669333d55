import type { Key } from '../../api/options.js';
import type { Table } from '../entries/table.js';
import { encode } from './encode.js';
import { nativeDigest } from './sha256.js';
import { hashText, MAX_HASHED_TEXT, mix, Snapshot, sameTokens } from './snapshot.js';

/** With at most this many records, rehashing the two maps takes only a few milliseconds. */
const MAX_RECORDS = 65_536;
const MAX_SHORT_TEXT = 256;

interface Fingerprint {
  readonly tokens: unknown[];
  readonly hash: number;
  readonly size: number;
}

/** Copies a string. In V8 a slice keeps the whole of its parent string alive, and the copy does not. */
const detach = (token: unknown): unknown =>
  typeof token === 'string' && token.length > 12 ? ` ${token}`.slice(1) : token;

/**
 * Replaces long texts with their digests. The function `nativeDigest` goes before each as a marker. No other token is a
 * function, so a digest cannot be mistaken for an argument.
 */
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

/**
 * A snapshot that look-ups reuse. A look-up takes it out while it reads, since a getter may call a wrapper meanwhile.
 */
let scratch: Snapshot | undefined;

/**
 * Remembers the keys of structured arguments, because encoding a key costs several times the rest of a hit.
 *
 * A key is remembered at its first hit, and forgotten with its entry. It is found by the hash of its snapshot, and the
 * tokens are then compared in full. If two keys have the same hash, only one is remembered. The other is encoded on
 * each call.
 */
export class KeyMemo {
  /** A key with instances has been remembered, so the same instances have come twice. */
  hasInstances = false;
  private records: Map<number, { tokens: unknown[]; key: Key; slot: number }> | undefined = undefined;
  private hashes: Map<Key, number> | undefined = undefined;
  private seed = 0;

  constructor(
    private readonly table: Table,
    private readonly portable: boolean,
  ) {}

  /** Returns the slot of the entry if the arguments are remembered, or 0. Throws if they are too deep or too large. */
  slotOf(args: unknown[]): number {
    if (!this.records) return 0;
    const snapshot = scratch ?? new Snapshot([]);
    scratch = snapshot.originals = undefined;
    snapshot.read(args);
    const { tokens, end } = snapshot;
    const record = this.records.get(this.bucketOf(snapshot.hash));
    const slot = record && sameTokens(tokens, record.tokens, end) ? record.slot : 0;
    // The reused snapshot must not keep the call's arguments alive.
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
    const slot = !record && size < MAX_HASHED_TEXT && this.table.find(key);
    if (slot) this.remember(hash, tokens, slot);
    if (slot && snapshot.instances) this.hasInstances = true;
    return key;
  }

  removed(key: Key): void {
    const hash = this.hashes?.get(key);
    if (hash === undefined) return;
    this.hashes?.delete(key);
    this.records?.delete(hash);
  }

  /**
   * V8 hashes a number without a seed, so an attacker could make our hashes collide in its Map. So we add a seed of our
   * own. The shift leaves 31 bits, which V8 stores without allocating.
   */
  private bucketOf(hash: number): number {
    return mix(hash, this.seed) >> 1;
  }

  private remember(hash: number, tokens: unknown[], slot: number): void {
    const key = this.table.keyOf(slot);
    this.records ??= new Map();
    this.hashes ??= new Map();
    if (this.records.size >= MAX_RECORDS || this.hashes.has(key)) return;
    this.seed ||= (Math.random() * 2 ** 30) | 1;
    this.records.set(this.bucketOf(hash), { tokens: tokens.map(detach), key, slot });
    this.hashes.set(key, this.bucketOf(hash));
  }
}
