import type { StoreRecord } from '../../../api/store.js';
import type { Serializer } from '../../serializer.js';
import { tagDigest, tagsToText } from './layout.js';
import type { Reply } from './operation.js';

// Hosts' clocks differ, so a time is sent as its distance from now. Every rounding moves a deadline earlier.

/** About 300 years. Redis refuses an expiry that does not fit in 64 bits. */
const MAX_SPAN = 1e13;

/** Returns all that the script needs of a record, apart from its value. `now` is when the request is sent. */
export function encodeRecord({ storedAt, staleAt, expiresAt, tags, followsOptions }: StoreRecord, now: number): object {
  const until = (time: number) => (time === Infinity ? undefined : Math.min(Math.floor(time - now), MAX_SPAN));
  return {
    age: Math.ceil(now - storedAt),
    staleIn: until(staleAt),
    expiresIn: until(expiresAt),
    tags: tagsToText(tags),
    followsOptions,
  };
}

export interface FoundRecord {
  readonly record: StoreRecord;
  /** Redis keeps only digests of tags, so they can be tested but not listed. */
  hasTag(tag: string): boolean;
}

const timeOf = (text: string): number => (text === 'never' ? Infinity : +text);

/** Reads the record in a reply, and puts its times on this process's clock. Throws if the record is corrupt. */
export function decodeRecord(serializer: Serializer, { fields, clockShift }: Reply): FoundRecord {
  const [, details, value] = fields;
  const [storedText, staleText, expiresText, followsOptions, ...tags] = details.split(' ');
  const storedAt = Math.min(timeOf(storedText) + clockShift, Date.now());
  const staleAt = timeOf(staleText) + clockShift;
  const expiresAt = timeOf(expiresText) + clockShift;
  if (Number.isNaN(storedAt + staleAt + expiresAt)) throw new TypeError('swr-memo: a shared record has bad times');
  return {
    record: { result: serializer.parse(value), storedAt, staleAt, expiresAt, followsOptions: followsOptions === '1' },
    hasTag: (tag) => tags.includes(tagDigest(tag)),
  };
}
