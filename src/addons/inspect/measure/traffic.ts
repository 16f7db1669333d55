import { Failures } from './failures.js';
import { Histogram } from './histogram.js';
import { Timeline } from './timeline.js';

const RECENT_LOADS = 10;

/** What the wrappers of one row have done since the watching began. It refers to none of them. */
export class Traffic {
  /** How many wrappers have been called, with those that are gone. */
  wrappers = 0;
  calls = 0;
  /** The calls that found no entry. A derived wrapper's do not count, since it has the hits in its source's place. */
  misses = 0;
  /** The misses, and the calls that found a stale entry but waited for its refresh. */
  waits = 0;
  /** The stale answers that were far past `staleAfter`, while the origin was sound. */
  oldAnswers = 0;
  /** The refreshes whose value could be compared with the old one, and those where it was equal. */
  compared = 0;
  unchanged = 0;
  readonly ages = new Histogram();
  /** Of the loads that ran the function. A record from the store is not among them. */
  readonly loadTimes = new Histogram();
  readonly timeline = new Timeline();
  readonly failures: Failures;
  /** A moving mean, which follows an origin that slows down or recovers. */
  recentLoadTime = 0;

  constructor(showData: boolean) {
    this.failures = new Failures(showData);
  }

  called(isMiss: boolean, now: number): void {
    this.calls++;
    this.timeline.at(now).calls++;
    if (isMiss) this.waited(now);
  }

  waited(now: number): void {
    this.waits++;
    this.timeline.at(now).waits++;
  }

  loaded(duration: number, now: number): void {
    this.timeline.at(now).loads++;
    this.loadTimes.add(duration);
    this.recentLoadTime += (Math.max(duration, 0) - this.recentLoadTime) / Math.min(this.loadTimes.count, RECENT_LOADS);
  }

  refreshed(isEqual: boolean | undefined): void {
    if (isEqual !== undefined) this.compared++;
    if (isEqual) this.unchanged++;
  }
}
