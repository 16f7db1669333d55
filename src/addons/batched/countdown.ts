import { Timer } from '../../core/host/timer.js';

type Cancel = () => void;
type Timers = Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> &
  Partial<Pick<typeof globalThis, 'setImmediate' | 'clearImmediate'>>;

/** The timers at import. A test framework that fakes the timers later does not replace these. */
const ORIGINAL_TIMERS: Timers = /* @__PURE__ */ (() => {
  const { setTimeout, clearTimeout, setImmediate, clearImmediate } = globalThis;
  return { setTimeout, clearTimeout, setImmediate, clearImmediate };
})();

function atEndOfTurn({ setTimeout, clearTimeout, setImmediate, clearImmediate }: Timers, callback: () => void): Cancel {
  if (setImmediate) {
    const immediate = setImmediate(callback);
    return () => clearImmediate?.(immediate);
  }
  const timeout = setTimeout(callback, 0);
  return () => clearTimeout(timeout);
}

/**
 * Calls back once, after `delay`. With 0 that is at the end of this turn of the event loop, even under fake timers.
 *
 * A timer can be lost: a test clears its fake timers, or workerd ends the request that set it. So whoever comes to
 * rely on the countdown calls `renew`, which sets a second timer for the time that is left.
 */
export class Countdown {
  private dueAt: number;
  private readonly cancelFirst: Cancel;
  private cancelSecond: Cancel | undefined;
  private isOver = false;

  constructor(
    private readonly delay: number,
    private readonly callback: () => void,
  ) {
    this.dueAt = Date.now() + delay;
    this.cancelFirst = this.setTimer(delay, false);
  }

  /** Only this second timer ever holds the process open. */
  renew(holdsProcess = false): void {
    if (this.isOver) return;
    this.cancelSecond?.();
    const now = Date.now();
    // A fake clock that ran ahead may have been replaced along with the timers.
    this.dueAt = Math.min(this.dueAt, now + this.delay);
    this.cancelSecond = this.setTimer(Math.max(this.dueAt - now, 0), holdsProcess);
  }

  cancel(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.cancelFirst();
    this.cancelSecond?.();
  }

  private setTimer(delay: number, holdsProcess: boolean): Cancel {
    const fire = (): void => {
      if (this.isOver) return;
      this.cancel();
      this.callback();
    };
    if (this.delay) {
      const timer = new Timer(fire, delay, holdsProcess);
      return () => timer.cancel();
    }
    // The present timers are set too, so that a test which advances its fake ones sends the batch at that moment.
    const areReplaced =
      globalThis.setTimeout !== ORIGINAL_TIMERS.setTimeout || globalThis.setImmediate !== ORIGINAL_TIMERS.setImmediate;
    const cancels = (areReplaced ? [ORIGINAL_TIMERS, globalThis] : [globalThis]).map((timers) =>
      atEndOfTurn(timers, fire),
    );
    return () => {
      for (const cancel of cancels) cancel();
    };
  }
}
