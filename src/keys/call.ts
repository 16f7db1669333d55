import type { Key } from '../api/options.js';
import { copyArguments } from './copy.js';
import { Snapshot, sameTokens } from './snapshot.js';

/** What it takes to load a key. Promise 3: its arguments may change at any time after the call, and it can tell. */
export class Call {
  constructor(
    readonly key: Key,
    readonly self: unknown,
    /** The caller's own arguments. */
    readonly given: unknown[],
    /** What the key was made from. There is none for a call with one ordinary argument and no `key` option. */
    readonly snapshot?: Snapshot,
    /** The `key` option. The arguments are then not ours to copy. */
    readonly select?: (...args: unknown[]) => unknown,
  ) {}

  /** The arguments as they were at the call: the caller's own, unless those have changed and can be copied. */
  get args(): unknown[] {
    return this.select || this.isIntact() ? this.given : this.copy();
  }

  copy(): unknown[] {
    return !this.select && this.snapshot?.isMutable ? copyArguments(this.snapshot) : this.given;
  }

  /** The present state of the arguments, to compare with later. */
  read(): unknown[] | undefined {
    try {
      if (this.select) return new Snapshot([this.select(...this.given)]).tokens;
      return this.snapshot?.isMutable ? new Snapshot(this.given).tokens : this.original();
    } catch {
      return undefined;
    }
  }

  /** Whether the arguments are as they were at the call, or at an earlier reading. */
  isIntact(reading: unknown[] = this.original()): boolean {
    if (!this.select && !this.snapshot?.isMutable) return true;
    const present = this.read();
    return !!present && sameTokens(present, reading);
  }

  /** Whether a load that starts now would be for this key. */
  isLoadable(): boolean {
    return !this.select || this.isIntact();
  }

  private original(): unknown[] {
    return this.snapshot?.tokens ?? (this.select ? [this.key] : this.given);
  }
}

export interface CallReader {
  /** Throws if the arguments make no key. */
  callOf(args: unknown[], self?: unknown): Call;
  /** Finds the arguments' entry without making a `Call`. Returns 0 if there is none, or if only `callOf` can tell. */
  slotOf?(args: unknown[]): number;
}
