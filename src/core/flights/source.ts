import type { Change } from '../../api/store.js';
import type { Attempts } from '../attempts/retry.js';
import type { Call } from '../keys/call.js';
import type { Committer } from './commit.js';
import type { Flight } from './flight.js';

/** Where loads come from and writes go to. A store plugs in here. */
export interface Source {
  /** Loads the flight, and commits its result. */
  load(flight: Flight): void;
  /** Tells the store of a change that was made in this process. */
  share(change: Change, call?: Call): Promise<void>;
  /** The writes to the store that have not finished. */
  readonly writes: Iterable<Promise<unknown>>;
  /** Returns a promise if the store has work left to finish. */
  close(): Promise<unknown> | undefined;
}

const NONE: Promise<unknown>[] = [];

/** The source of a wrapper that has no store. */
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
