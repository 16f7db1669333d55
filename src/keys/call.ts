import type { Key } from '../api/options.js';
import { copyArguments } from './copy.js';
import { Snapshot, sameTokens } from './snapshot.js';

/**
 * One call: its key, and what is needed to load that key. The arguments may change at any time after the call. This
 * class can tell when they have, and `attempts/arguments.ts` decides what follows from that.
 */
export class Call {
  /** The objects and functions that the key compares by identity, if there are any. */
  instances: object[] | undefined;
  /** The key of the call's `scope`, under `batched`. */
  scope: Key | undefined = undefined;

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
   * The arguments as they were at the call. These are the caller's own objects, unless they have changed and can be
   * copied.
   */
  get args(): unknown[] {
    return this.select || this.isIntact() ? this.given : this.copy();
  }

  copy(): unknown[] {
    return this.select || !this.canChange() ? this.given : copyArguments(this.basis as Snapshot);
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
  /** Throws if the arguments make no key. */
  callOf(args: unknown[], self?: unknown): Call;
  /** Finds the arguments' entry without making a `Call`. Returns 0 if there is none, or if only `callOf` can tell. */
  slotOf?: ((args: unknown[]) => number) | undefined;
}
