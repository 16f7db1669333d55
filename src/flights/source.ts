import type { Change } from '../api/store.js';
import type { Attempts } from '../attempts/retry.js';
import type { Call } from '../keys/call.js';
import type { Committer } from './commit.js';
import type { Flight } from './flight.js';

/** Where loads come from and writes go to. This is the seam at which a store plugs in. */
export interface Source {
  /** Takes the flight to its commit. */
  load(flight: Flight): void;
  /** Passes on a change that was made here. */
  share(change: Change, call?: Call): Promise<void>;
  /** What `share` and the commits of loads have begun and not yet finished. */
  readonly writes: Iterable<Promise<unknown>>;
  /** Returns a promise if the store has work left to finish. */
  close(): Promise<unknown> | undefined;
}

const NONE: Promise<unknown>[] = [];

/** The function alone. */
export class DirectSource implements Source {
  readonly writes = NONE;

  constructor(
    private readonly attempts: Attempts,
    private readonly committer: Committer,
  ) {}

  load(flight: Flight): void {
    const committer = this.committer;
    this.attempts.run(flight, (result) => committer.commit(flight, committer.evaluate(flight, result)));
  }

  async share(): Promise<void> {}

  close(): undefined {}
}
