import { Buffer } from 'node:buffer';
import * as crypto from 'node:crypto';
import type { Key } from '../../../api/options.js';
import { fnv1a } from '../../fnv.js';
import { keyToText } from '../../key-text.js';

// This file decides under which keys records are found. So all of it is part of the stored format.

const SLOTS = 16_384;

/** Arguments and tags enter the names of keys only as digests, so they cannot affect a SCAN pattern or a hash slot. */
export function digest(text: string): string {
  // UTF-8 would turn all lone surrogates into the same bytes. JSON escapes them first.
  const json = JSON.stringify(text);
  // crypto.hash is faster, but Node has it only from 20.12.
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

/** The start of the keys of a name without partitions. The braces put all those keys in one slot. */
export const baseOf = (prefix: string, name: string): string => `${prefix}{${encodeURIComponent(name)}}:`;

/**
 * The start of the keys of each partition. Random slots would often leave a shard unused. So the slots are divided into
 * `count` equal ranges, and each partition takes the first salt that puts it in the middle half of its range.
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

/** The index of the key's partition. The hash is mixed once more, so that its low bits affect the result. */
export function partitionOf(key: Key, count: number): number {
  if (count === 1) return 0;
  const hash = fnv1a(keyToText(key));
  return Math.floor(((Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 0) / 2 ** 32) * count);
}
