import type { StoreRecord } from '../../api/store.js';
import type { Call } from '../../core/keys/call.js';
import type { Settings } from '../../core/options/settings.js';

/** A lifetime function is not asked again. It may count from the present, and would then never end a record. */
function capped(deadline: number, storedAt: number, lifetime: Settings['staleAfter']): number {
  return typeof lifetime === 'number' ? Math.min(deadline, storedAt + lifetime) : deadline;
}

function isUsable(
  { tags, isFailure }: Settings,
  value: unknown,
  call: Call,
  hasTag: (tag: string) => boolean,
): boolean {
  try {
    // The store could not have known that an invalidation of a missing tag was meant for this record.
    return !isFailure?.(value, ...call.args) && (!tags || tags(value, ...call.args).every((tag) => hasTag(tag)));
  } catch {
    // The value is probably of an older shape. If the option fails on the new value too, that load reports it.
    return false;
  }
}

/** Whether the record is light enough to become an entry. If `sizeOf` fails, it cannot become one either. */
export function fits({ sizeOf, maxSize = Infinity }: Settings, call: Call, { result }: StoreRecord): boolean {
  try {
    return !sizeOf || sizeOf(result, ...call.args) <= maxSize;
  } catch {
    return false;
  }
}

/**
 * Applies this wrapper's options to a record from a store. Another release may have written the record under longer
 * lifetimes or fewer tags. Returns `undefined` if the record is a miss.
 */
export function judgeRecord(
  settings: Settings,
  call: Call,
  record: StoreRecord,
  hasTag: (tag: string) => boolean,
): StoreRecord | undefined {
  const { storedAt, followsOptions } = record;
  const ownStaleAt = followsOptions ? capped(record.staleAt, storedAt, settings.staleAfter) : record.staleAt;
  const staleAt = capped(ownStaleAt, storedAt, settings.waitAfter);
  const expiresAt = followsOptions ? capped(record.expiresAt, storedAt, settings.expireAfter) : record.expiresAt;
  if (Date.now() >= expiresAt) return undefined;
  if (!isUsable(settings, record.result, call, hasTag)) return undefined;
  if (staleAt === record.staleAt && expiresAt === record.expiresAt) return record;
  return { ...record, staleAt: staleAt < expiresAt ? staleAt : Infinity, expiresAt };
}
