/**
 * An entry's index in the columns of the table. The table has one array for each field, because one object for each
 * entry would take twice the memory.
 *
 * A slot is valid only until the table is next written. So no user code may run between finding a slot and reading it.
 */
export type Slot = number;

/** The lowest slot of an entry. Slot 0 means "no entry", and the eviction queues use 0 and 1 as their heads. */
export const FIRST_SLOT = 2;

type Column = Uint8Array | Uint16Array | Int32Array | Float64Array;

/** Returns the column if it has at least `length` cells. Otherwise returns a longer copy. */
export function withRoom<Kind extends Column>(column: Kind, length: number): Kind {
  if (length <= column.length) return column;
  const larger = new (column.constructor as new (length: number) => Kind)(length);
  larger.set(column);
  return larger;
}
