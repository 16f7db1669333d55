import type { StoreRecord } from '../../../api/store.js';
import type { Serializer } from '../../serializer.js';
import { tagsToText } from './layout.js';

// Times cross between hosts only as spans, and every rounding shortens them. So no clock can lengthen a deadline.

/** About 300 years: Redis takes no expiry beyond 64 bits. */
const MAX_SPAN = 1e13;

/** The record's part of a request that is sent at `now`. */
export function spansOf({ storedAt, staleAt, expiresAt, tags }: StoreRecord, now: number): object {
  const until = (time: number) => (time === Infinity ? undefined : Math.min(Math.floor(time - now), MAX_SPAN));
  return {
    age: Math.ceil(now - storedAt),
    staleIn: until(staleAt),
    expiresIn: until(expiresAt),
    tags: tagsToText(tags),
  };
}

const timeOf = (text: string): number => (text === 'never' ? Infinity : +text);

/** `shift` takes a time from Redis's clock to this one. Throws if the record is corrupt. */
export function unpack(serializer: Serializer, fields: string[], clockShift: number): StoreRecord {
  const storedAt = timeOf(fields[1]) + clockShift;
  const staleAt = timeOf(fields[2]) + clockShift;
  const expiresAt = timeOf(fields[3]) + clockShift;
  if (Number.isNaN(storedAt + staleAt + expiresAt)) throw new TypeError('swr-memo: a shared record has bad times');
  return { result: serializer.parse(fields[4]), storedAt: Math.min(storedAt, Date.now()), staleAt, expiresAt };
}
