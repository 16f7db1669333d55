/** It is prime, so that regular traffic does not keep meeting the same few. */
const KEPT = 31;

/**
 * How long the loads take that only a shadow makes. They have the wrapper's latest durations in turn. A mean would
 * hide the slow loads, which are the ones that outlast an entry.
 */
export class LoadTimes {
  /** Until a call has joined a load, the callers are taken to await each load before they call again. */
  hasJoiners = false;
  private readonly latest: number[] = [];

  add(duration: number): void {
    if (this.latest.push(Math.max(duration, 0)) > KEPT) this.latest.shift();
  }

  durationOf(turn: number, isAwaited: boolean): number {
    const { latest } = this;
    return !latest.length || (isAwaited && !this.hasJoiners) ? 0 : latest[turn % latest.length];
  }
}
