import { host } from './host.js';
import { Timer } from './timer.js';
import { type Weak, weakly } from './weakly.js';

interface Owner {
  /** Returns the delay until it is to be called again: `Infinity` for never. */
  tick(): number;
}

/**
 * A timer for housekeeping. It keeps nothing alive: not the process, not its owner, and not the async context of the
 * call that happened to set it.
 */
export class HousekeepingTimer {
  private readonly owner: Weak<Owner>;
  private timer: Timer | undefined;
  private delay = Infinity;

  constructor(owner: Owner) {
    this.owner = weakly(owner);
  }

  /** Replaces the pending tick. `Infinity` turns the timer off. */
  set(delay: number): void {
    this.delay = delay;
    this.timer?.cancel();
    host.detach(() => this.arm());
  }

  private arm(): void {
    this.timer?.cancel();
    this.timer = new Timer(() => this.fire(), this.delay, false);
  }

  private fire(): void {
    this.delay = this.owner.deref()?.tick() ?? Infinity;
    this.arm();
  }
}
