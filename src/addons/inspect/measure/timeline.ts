import { MINUTE, SECOND } from '../format.js';

export const PERIOD = 10 * SECOND;
export const TIMELINE_LENGTH = 10 * MINUTE;

export interface Period {
  readonly start: number;
  calls: number;
  misses: number;
  /** The loads that ended in this period, and those of them that failed. */
  loads: number;
  errors: number;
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

  /** Adds up the loads of the last `span` milliseconds. It goes further back until it has `enough` of them. */
  latestLoads(now: number, span: number, enough = 0): { loads: number; errors: number; since: number } {
    const total = { loads: 0, errors: 0, since: now };
    for (const { start, loads, errors } of this.recent(now).reverse()) {
      if (start + PERIOD <= now - span && total.loads >= enough) break;
      total.loads += loads;
      total.errors += errors;
      total.since = start;
    }
    return total;
  }

  private begin(now: number): Period {
    const start = now - (now % PERIOD);
    this.latest = { start, calls: 0, misses: 0, loads: 0, errors: 0 };
    // If the clock was set back, this also drops the periods that now lie ahead.
    this.periods = [...this.recent(start - 1), this.latest];
    return this.latest;
  }
}
