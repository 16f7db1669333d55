import { MINUTE, SECOND } from '../format.js';

export const PERIOD = 10 * SECOND;
export const TIMELINE_LENGTH = 10 * MINUTE;

export interface Period {
  readonly start: number;
  calls: number;
  /** The calls that waited for a load. */
  waits: number;
  /** The loads that ended in this period. */
  loads: number;
}

/** What happened in each ten seconds of the last ten minutes. A period in which nothing happened is absent. */
export class Timeline {
  private periods: Period[] = [];
  private latest: Period | undefined = undefined;

  /** The period to count an event in. */
  at(now: number): Period {
    const { latest } = this;
    return latest && now >= latest.start && now < latest.start + PERIOD ? latest : this.begin(now);
  }

  /** Oldest first. */
  recent(now: number): Period[] {
    return this.periods.filter(({ start }) => start <= now && start > now - TIMELINE_LENGTH);
  }

  /** The milliseconds between two loads, in this period and the one before. */
  timePerLoad(now: number): number {
    const periods = this.recent(now).filter(({ start }) => start > now - 2 * PERIOD);
    const loads = periods.reduce((sum, period) => sum + period.loads, 0);
    return loads ? (now - periods[0].start) / loads : Infinity;
  }

  private begin(now: number): Period {
    const start = now - (now % PERIOD);
    this.latest = { start, calls: 0, waits: 0, loads: 0 };
    // If the clock was set back, this also drops the periods that now lie ahead.
    this.periods = [...this.recent(start - 1), this.latest];
    return this.latest;
  }
}
