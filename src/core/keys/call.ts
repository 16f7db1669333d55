import type { Key } from '../../api/options.js';
import { copyArguments } from './copy.js';
import { Snapshot, sameTokens, tokensByArgument } from './snapshot.js';

function hasChanged(argument: unknown, tokens: unknown[]): boolean {
  if (typeof argument !== 'object') return false;
  try {
    return !sameTokens(new Snapshot([argument]).tokens, tokens);
  } catch {
    // It made a key before, and now it makes none.
    return true;
  }
}

/**
 * One call: its key, and what is needed to load that key. The arguments may change at any time after the call. This
 * class can tell when they have, and `attempts/arguments.ts` decides what follows from that.
 */
export class Call {
  /** The objects and functions that the key compares by identity, if there are any. */
  instances: object[] | undefined;
  /** The key of the call's `scope`, under `batched`. */
  scope: Key | undefined = undefined;
  /** When this call, or an equal one, was last made. Only `LatestCalls` sets it. */
  madeAt = 0;

  constructor(
    public key: Key,
    readonly self: unknown,
    /** The caller's own arguments. */
    readonly given: unknown[],
    /** What the key was made from: a snapshot, or one ordinary value that is its own key. */
    private readonly basis: Snapshot | Key,
    /** The `key` option. The arguments are then not ours to copy. */
    readonly select: ((...args: unknown[]) => unknown) | undefined,
  ) {
    this.instances = typeof basis === 'object' ? basis.instances : undefined;
  }

  /**
   * The arguments as they were at the call. Each is the caller's own object, unless it has changed and can be
   * copied.
   */
  get args(): unknown[] {
    return this.copy(this.changedPositions());
  }

  /** The arguments, where each one at these positions is a copy of what it was at the call. */
  copy(positions: readonly number[]): unknown[] {
    if (!positions.length || this.select || !this.canChange()) return this.given;
    const copies = copyArguments(this.basis as Snapshot);
    const args = [...this.given];
    for (const position of positions) if (position < copies.length) args[position] = copies[position];
    return args;
  }

  /**
   * Which arguments have changed since an earlier reading, or by default since the call. Under `key` that is not known,
   * and none is listed.
   */
  changedPositions(reading?: unknown[]): number[] {
    if (this.select || this.isIntact(reading)) return [];
    return tokensByArgument(reading ?? (this.basis as Snapshot).tokens).flatMap((tokens, position) =>
      hasChanged(this.given[position], tokens) ? [position] : [],
    );
  }

  /**
   * The present state of the arguments, for a later `isIntact`. Returns `undefined` if they cannot change, or make no
   * key.
   */
  read(): unknown[] | undefined {
    if (!this.canChange()) return undefined;
    try {
      return new Snapshot(this.select ? [this.select(...this.given)] : this.given).tokens;
    } catch {
      return undefined;
    }
  }

  /** Whether the arguments are as they were at an earlier reading, or by default at the call. */
  isIntact(reading?: unknown[]): boolean {
    if (!this.canChange()) return true;
    const { basis } = this;
    const present = this.read();
    return !!present && sameTokens(present, reading ?? (typeof basis === 'object' ? basis.tokens : [basis]));
  }

  /** Whether a load that starts now would be for this key. */
  isLoadable(): boolean {
    return !this.select || this.isIntact();
  }

  private canChange(): boolean {
    return !!this.select || (typeof this.basis === 'object' && this.basis.isMutable);
  }
}

export interface CallReader {
  /** The keys depend on a `scope` of `batched`, here or in a source. */
  hasScope?: boolean;
  /** Throws if the arguments make no key. */
  callOf(args: unknown[], self?: unknown): Call;
  /** Finds the arguments' entry without making a `Call`. Returns 0 if there is none, or if only `callOf` can tell. */
  slotOf?: ((args: unknown[], self: unknown) => number) | undefined;
}
