import { check, note } from './report.js';

/** Follows each row from the moment that the cache is given it until `onRemove` reports it. */
export class Removals {
  /** The tick of each row's report. A row loses it when the cache is given the row again. */
  reportedTick = new WeakMap();
  /** The rows that still have to be reported. */
  unreported = new Set();
  everReported = new WeakSet();
  rowsBySerial = [];

  constructor({ plan, history, values }) {
    Object.assign(this, { plan, history, values });
  }

  /** The function has returned the row, or `set` has been called with it. */
  given(row) {
    if (!row || !this.plan.onRemove) return;
    if (row.serial !== undefined) this.rowsBySerial[row.serial] = row;
    this.reportedTick.delete(row);
    // A shared row that has been reported needs another report only if the cache stores it again.
    if (!this.everReported.has(row)) this.unreported.add(row);
  }

  reported({ value, reason }) {
    const row = this.values.rowIn(value);
    if (!row) return;
    check(!row.isFailure, 'onRemove reported a value that isFailure names', row.id);
    note(row.id, `onRemove reports ${describe(row)} as ${reason}`);
    check(!this.reportedTick.has(row), `onRemove reported ${describe(row)} twice`, row.id);
    this.reportedTick.set(row, this.history.tick());
    this.everReported.add(row);
    this.unreported.delete(row);
  }

  checkHeld(value, id) {
    const row = this.originalOf(value);
    if (!row) return;
    check(!this.reportedTick.has(row), `the cache holds ${describe(row)}, which onRemove has reported`, id);
    this.unreported.add(row);
  }

  checkAllReported() {
    for (const row of this.unreported) check(false, `onRemove never reported ${describe(row)}`, row.id);
  }

  /** The row that `onRemove` is to get for a value. A copy does not show whether it came through the store. */
  originalOf(value) {
    const { onRemove, clone, store } = this.plan;
    const row = this.values.rowIn(value);
    if (!onRemove || !row || (clone && store)) return undefined;
    return clone ? (this.rowsBySerial[row.serial] ?? this.values.shared[row.shared]) : row;
  }
}

const describe = (row) => (row.shared === undefined ? `result ${row.serial}` : `shared object ${row.shared}`);
