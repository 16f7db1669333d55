import type { Entry } from '../../api/entry.js';
import type { Key } from '../../api/options.js';
import type { Table } from '../entries/table.js';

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
