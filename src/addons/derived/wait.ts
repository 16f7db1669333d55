import { outcomeOf } from '../../core/calls/entry-view.js';
import type { Table } from '../../core/entries/table.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Outcome } from '../../core/flights/outcome.js';
import { Timer } from '../../core/host/timer.js';
import { writes } from './write-log.js';

interface WaitLimit {
  readonly patience: number;
  readonly mayHurry: boolean;
  readonly onTimeout: () => void;
}

/** An attempt's wait for one flight of a source. */
export class Wait {
  /** The number of the latest write when it began. */
  readonly since = writes.latest;
  /** It has taken the stale value, and the flight goes on without it. */
  hasGivenUp = false;
  /** Takes the stale value now. It is set only if a miss would not have waited. */
  hurry: (() => void) | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    readonly flight: Flight,
    /** How many of the flight's waiters it stands for. */
    private waiters: number,
  ) {}

  get isOver(): boolean {
    return this.hasGivenUp || this.flight.ended;
  }

  setWaiters(waiters: number): void {
    const change = waiters - this.waiters;
    if (!change || this.isOver) return;
    this.waiters = waiters;
    this.timer?.hold(waiters > 0);
    this.flight.addWaiters(change);
  }

  /** Resolves as `refreshed` does, or after `patience` with the key's value in `table`, provided there still is one. */
  limit(refreshed: Promise<Outcome>, table: Table, { patience, mayHurry, onTimeout }: WaitLimit): Promise<Outcome> {
    return new Promise((resolve) => {
      const giveUp = (): void => {
        const slot = table.findValue(this.flight.key);
        if (!slot) return;
        this.setWaiters(0);
        this.hasGivenUp = true;
        resolve(outcomeOf(table, slot));
      };
      if (mayHurry) this.hurry = giveUp;
      const timeOut = (): void => {
        onTimeout();
        giveUp();
      };
      this.timer = new Timer(timeOut, patience, this.waiters > 0);
      refreshed.then((outcome) => {
        this.timer?.cancel();
        resolve(outcome);
      });
    });
  }
}
