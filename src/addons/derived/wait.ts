import { outcomeOf } from '../../core/calls/entry-view.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Outcome } from '../../core/flights/outcome.js';
import { Timer } from '../../core/host/timer.js';
import type { Attempt } from './attempt.js';
import type { Source } from './source.js';
import { writes } from './write-log.js';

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
    private readonly attempt: Attempt,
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

  /** Resolves as `refreshed` does, or after `patience` with the source's cached value, provided there still is one. */
  limit(refreshed: Promise<Outcome>, source: Source, patience: number, mayHurry: boolean): Promise<Outcome> {
    const { table, recovery } = source.core;
    const onHang = (): void => {
      source.noteHang();
      this.attempt.hasMetHang = true;
    };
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
        onHang();
        giveUp();
      };
      this.timer = new Timer(timeOut, patience, this.waiters > 0);
      refreshed.then((outcome) => {
        this.timer?.cancel();
        // A derived source that fails slowly has met a hang below, and will skip that itself.
        if (!this.hasGivenUp && !source.isDerived && recovery.streakOf(this.flight.key)?.slowFailures) onHang();
        resolve(outcome);
      });
    });
  }
}
