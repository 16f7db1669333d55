import { PERIOD } from './timeline.js';

const periodOf = (time: number): number => time - (time % PERIOD);

/** The loads of one wrapper that have not ended. */
export class RunningLoads {
  count = 0;
  /** Since when none of them has ended. */
  silentSince = 0;
  /** They are counted by the period in which they began, so that a burst takes no memory. */
  private readonly byPeriod = new Map<number, number>();

  began(now: number): void {
    if (!this.count) this.silentSince = now;
    this.add(periodOf(now), 1);
  }

  ended(startedAt: number, now: number): void {
    this.silentSince = now;
    this.add(periodOf(startedAt), -1);
  }

  begunBefore(time: number): number {
    return [...this.byPeriod].reduce((sum, [start, count]) => (start + PERIOD <= time ? sum + count : sum), 0);
  }

  private add(period: number, change: number): void {
    this.count += change;
    const count = (this.byPeriod.get(period) ?? 0) + change;
    if (count) this.byPeriod.set(period, count);
    else this.byPeriod.delete(period);
  }
}
