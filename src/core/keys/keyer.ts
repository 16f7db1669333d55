import type { Table } from '../entries/table.js';
import { Call, type CallReader } from './call.js';
import { isOrdinary } from './encode.js';
import type { KeyMemo } from './memo.js';
import { Snapshot } from './snapshot.js';

/** Gives each call its key. */
export class Keyer implements CallReader {
  constructor(
    private readonly select: Call['select'],
    private readonly table: Table,
    private readonly memo: KeyMemo,
  ) {}

  slotOf(args: unknown[]): number {
    if (this.select) return 0;
    return args.length === 1 && isOrdinary(args[0]) ? this.table.find(args[0]) : this.memo.slotOf(args);
  }

  callOf(args: unknown[], self?: unknown): Call {
    const select = this.select;
    const identifying = select ? [select(...args)] : args;
    if (identifying.length === 1 && isOrdinary(identifying[0])) {
      return new Call(identifying[0], self, args, identifying[0], select);
    }
    const snapshot = new Snapshot(identifying);
    return new Call(this.memo.keyOf(snapshot), self, args, snapshot, select);
  }
}
