import { Buffer } from 'node:buffer';
import * as crypto from 'node:crypto';
import type { Key } from '../../../api/options.js';
import { fnv1a } from '../../fnv.js';
import { keyToText } from '../../key-text.js';

// All that is here decides where records are found, and so is part of their format.

const SLOTS = 16_384;

// What a user passes reaches key names only as a digest, so it cannot shape a pattern or a hash slot.
// JSON escapes the lone surrogates that UTF-8 would make all alike.
export function digest(text: string): string {
  const json = JSON.stringify(text);
  // The one-shot form, which Node has from 20.12, takes a third of the time.
  return crypto.hash?.('sha256', json) ?? crypto.createHash('sha256').update(json).digest('hex');
}

export const idOf = (key: Key): string => digest(keyToText(key));

export const tagDigest = (tag: string): string => digest(tag).slice(0, 32);

export const tagsToText = (tags: readonly string[] = []): string => tags.map(tagDigest).join(' ');

/** The hash slot of a key in Redis Cluster: CRC16 (XMODEM) of what is in its first pair of braces. */
export function slotOf(key: string): number {
  let crc = 0;
  for (const byte of Buffer.from(/{([^}]*)}/.exec(key)?.[1] || key)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x11021 : 0);
  }
  return crc % SLOTS;
}

/** What goes before the keys of a name that has one partition. The braces put them all in one slot. */
export const baseOf = (prefix: string, name: string): string => `${prefix}{${encodeURIComponent(name)}}:`;

/**
 * The same for each of several partitions. Slots left to chance would often miss a shard, so each partition takes the
 * first salt that puts it in the middle half of its own share of the slots.
 */
export function partitionBases(prefix: string, name: string, count: number): string[] {
  const bases: string[] = [];
  for (let salt = 0, found = 0; found < count; salt++) {
    const tag = `{${encodeURIComponent(name)}:${count}:${salt}}`;
    const position = (slotOf(tag) / SLOTS) * count;
    const index = Math.floor(position);
    if (bases[index] || Math.abs(position - index - 0.5) > 0.25) continue;
    bases[index] = `${prefix}${tag}:`;
    found++;
  }
  return bases;
}

/** The last step spreads the hash's low bits. */
export function partitionOf(key: Key, count: number): number {
  if (count === 1) return 0;
  const hash = fnv1a(keyToText(key));
  return Math.floor(((Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 0) / 2 ** 32) * count);
}
