import { Alarm } from '../../../host/alarm.js';

const SLICES = 10;

/**
 * Calls back when replies are due and there has been no progress for `timeout`. Like `within`, it counts time in
 * slices, so that a stall of our own counts as one. It ticks on from run to run, since starting and stopping a timer
 * for each would be a tenth of a miss.
 */
export class Watchdog {
  private readonly alarm = new Alarm(this, true);
  private isTicking = false;
  private isWaiting = false;
  private seen = 0;
  private silentSlices = 0;
  private grace = 0;

  constructor(
    private readonly timeout: number,
    private readonly progress: () => number,
    private readonly onSilence: (timeout: number) => void,
  ) {}

  /** A reply is due, and may take `grace` milliseconds longer than usual. */
  expect(grace: number): void {
    this.grace = Math.max(this.grace, grace);
    if (this.isWaiting) return;
    this.isWaiting = true;
    // The slice that is under way does not count.
    this.silentSlices = this.isTicking ? -1 : 0;
    this.seen = this.progress();
    if (!this.isTicking) this.alarm.set(this.timeout / SLICES);
    this.isTicking = true;
  }

  stop(): void {
    this.isWaiting = false;
    this.grace = 0;
  }

  tick(): number {
    this.isTicking = this.isWaiting;
    if (!this.isWaiting) return Infinity;
    this.silentSlices++;
    // Timers run before sockets are read. A reply that is already there is in time.
    if (this.isOverdue()) setImmediate(() => this.isOverdue() && this.onSilence(this.timeout + this.grace));
    return this.timeout / SLICES;
  }

  private isOverdue(): boolean {
    const before = this.seen;
    this.seen = this.progress();
    if (this.seen !== before) this.silentSlices = 0;
    return this.isWaiting && this.silentSlices >= SLICES * (1 + this.grace / this.timeout);
  }
}
