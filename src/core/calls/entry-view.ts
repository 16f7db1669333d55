import type { Entry } from '../../api/entry.js';
import type { Key } from '../../api/options.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import type { Outcome } from '../flights/outcome.js';

/** An unexpired entry as the answer to a call. */
export function outcomeOf(
  table: Table,
  slot: Slot,
  status: Outcome['status'] = table.statusOf(slot) === 'fresh' ? 'fresh' : 'stale',
): Outcome {
  const [key, ok, result, times] = [table.keyOf(slot), !table.isError(slot), table.resultOf(slot), table.timesOf(slot)];
  const [tags, provenance] = [table.tags?.tagsOf(key), table.provenance?.get(key)];
  return { kind: 'direct', ok, result, status, times, tags, provenance };
}

/** The key's entry as users see it, unless it is missing or expired. */
export function entryOf(table: Table, key: Key, clone: (value: unknown) => unknown): Entry | undefined {
  const slot = table.find(key);
  const status = table.statusOf(slot);
  if (status === 'expired') return undefined;
  const result = table.resultOf(slot);
  return Object.freeze({
    key,
    status,
    ...table.timesOf(slot),
    ...(table.isError(slot) ? { ok: false as const, error: result } : { ok: true as const, value: clone(result) }),
  });
}
