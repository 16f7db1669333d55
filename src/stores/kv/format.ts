import type { Key } from '../../api/options.js';
import { sha256 } from '../../core/keys/sha256.js';
import { fnv1a } from '../fnv.js';
import { keyToText } from '../key-text.js';

// Format 1, which docs/kv-format.md describes.

/** Begins every item. It also keeps backends that parse what looks like JSON, as unstorage does, from doing so. */
const MARK = 'swr-memo/1 ';
/** The mark, eight digits of checksum and a space. */
const HEADER_LENGTH = MARK.length + 9;

/** How long a tombstone is kept. A tombstone is the marker under an invalidated key, which fences older loads. */
export const TOMBSTONE_TTL = 3_600_000;
/** How long the backend keeps a record that never expires. A tag's marker is kept for at least as long. */
export const RETENTION = 30 * 86_400_000;

/** The fields that every item has. An item without further fields is an epoch, a tag's marker or a tombstone. */
export interface Marker {
  /** Random, and new for each item. */
  readonly id: string;
  /** The `stamp` of the write, or of the start of the load. */
  readonly at: number;
  /** True if a helper made the item, as opposed to an ordinary load. */
  readonly isWrite?: boolean | undefined;
  /** Only in a marker that was created because it was missing: the `stamp` of the read that found it missing. */
  readonly missingAt?: number | undefined;
  /** Only in an item that `markStale` has left. It fences the loads from before this `stamp`, and supersedes the rest. */
  readonly fencedAt?: number | undefined;
}

export interface StoredRecord extends Marker {
  /** The key under which it was stored. A backend that rewrites keys might return it for another. */
  readonly key: string;
  /** The `id` of the name's epoch. */
  readonly epoch: string;
  /** The `id` of each tag's marker, by the tag's digest. */
  readonly tags: Record<string, string>;
  /** The `stamp` at which each newly created marker was seen, by its `id`. `Markers` explains the use. */
  readonly seenAt?: Record<string, number> | undefined;
  readonly version?: string | undefined;
  readonly followsOptions?: boolean | undefined;
  readonly storedAt: number;
  /** `null` is never. */
  readonly staleAt: number | null;
  readonly expiresAt: number | null;
  readonly value: string;
}

export type Item = Marker & Partial<StoredRecord>;

export const isRecord = (item: Item | undefined): item is StoredRecord => item?.value !== undefined;

export const isExpired = ({ expiresAt }: Item): boolean => Date.now() >= (expiresAt ?? Infinity);

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** `toString(16)` is slow for a whole word, and each read converts ten words. */
const toHex = (word: number): string =>
  HEX_BYTES[word >>> 24] + HEX_BYTES[(word >>> 16) & 255] + HEX_BYTES[(word >>> 8) & 255] + HEX_BYTES[word & 255];

/** Node's one-step hash makes no object for the collector to finalize. It is missing in browsers and before Node 20.16. */
function nativeDigest(text: string): string | undefined {
  try {
    return globalThis.process?.getBuiltinModule?.('crypto').hash('sha256', Buffer.from(text, 'utf16le').swap16());
  } catch {
    // Some sandboxes have the function, and refuse the call.
    return undefined;
  }
}

/** A user's text reaches a key only as its digest, so it cannot shape a path or make the key too long. */
export const digest = (text: string): string =>
  nativeDigest(text) ?? sha256(text).split(',').map(Number).map(toHex).join('');

/** The digest of a name or a tag. */
export const shortDigest = (text: string): string => digest(text).slice(0, 32);

/** Where an epoch or a tag's marker is kept, and where the receipt of its last invalidation is. */
export interface MarkerKeys {
  readonly marker: string;
  readonly receipt: string;
}

/** The keys of one name. */
export class Keys {
  readonly epoch: MarkerKeys;
  private readonly base: string;

  constructor(prefix: string, nameDigest: string) {
    this.base = `${prefix}${nameDigest}:`;
    this.epoch = { marker: `${this.base}epoch`, receipt: `${this.base}cleared` };
  }

  record(key: Key): string {
    return `${this.base}record-${digest(keyToText(key))}`;
  }

  tag(tagDigest: string): MarkerKeys {
    return { marker: `${this.base}tag-${tagDigest}`, receipt: `${this.base}invalidated-${tagDigest}` };
  }
}

export const isReceiptKey = (key: string): boolean => /:(cleared|invalidated-[\da-f]{32})$/.test(key);

/** Matches the end of the key of a record, of a tag's marker or of its receipt. It captures the name and the tag. */
export const KEY_ENDING = /([\da-f]{32}):(?:record-[\da-f]{64}|(?:tag|invalidated)-([\da-f]{32}))$/;

/** An item needs a checksum, since two processes that write one file at once can leave a mix that is still valid JSON. */
const headerOf = (checksum: number): string => `${MARK}${toHex(checksum)} `;

export function encodeItem(item: Item): string {
  const json = JSON.stringify(item);
  return headerOf(fnv1a(json)) + json;
}

/** Returns `undefined` for text that is missing, corrupt or of another format. */
export function decodeItem(text: string | undefined): Item | undefined {
  return text?.startsWith(headerOf(fnv1a(text, HEADER_LENGTH))) ? JSON.parse(text.slice(HEADER_LENGTH)) : undefined;
}

/** Whether the text begins as an item of this format does. A write that was cut short may have left less than the mark. */
export const isOfThisFormat = (text: string): boolean => MARK.startsWith(text.slice(0, MARK.length));

let lastStamp = 0;

/** The time in microseconds. Within one process it never repeats and never goes back. */
export function stamp(): number {
  lastStamp = Math.max(Date.now() * 1000, lastStamp + 1);
  return lastStamp;
}

/** How many milliseconds ago a `stamp` was taken. */
export const ageOf = (at: number): number => Date.now() - at / 1000;

export function newMarker(at: number, isWrite?: boolean): Marker {
  return { id: [...crypto.getRandomValues(new Int32Array(3))].map(toHex).join(''), at, isWrite };
}
