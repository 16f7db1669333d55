import { HousekeepingTimer } from '../../../host/housekeeping-timer.js';

const SLICES = 10;

/**
 * Calls back when a reply is due and the connection has made no progress for `timeout`.
 *
 * Like `within`, it counts time in slices, so a stall of this process counts as one slice however long it lasts. Unlike
 * `within`, it keeps one timer ticking from run to run. A timer for each run would make a miss noticeably slower.
 */
export class Watchdog {
  private readonly housekeeping = new HousekeepingTimer(this, true);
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
    if (!this.isTicking) this.housekeeping.set(this.timeout / SLICES);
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
    // Node runs timers before it reads sockets. Look again after that, in case the reply has already arrived.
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
