import { Timer } from '../core/host/timer.js';

const SLICES = 5;

export interface Silence {
  readonly timeout: number;
  readonly holdsProcess: boolean;
  /** A number that changes whenever the other side shows that it is working. */
  readonly progress?: (() => number) | undefined;
}

/**
 * Calls back with an error once there has been no progress for `timeout`. `who` names the other side in that error.
 *
 * Time is counted in slices, and a slice that ends late still counts as one. So a stall of our own event loop does not
 * cause a timeout. During such a stall, the command may not even have been sent.
 */
export class SilenceTimer {
  private timer: Timer | undefined;
  private seen: number | undefined;
  private silentSlices = 0;
  private grace = 0;

  constructor(
    private readonly who: string,
    private readonly silence: Silence,
    private readonly onSilence: (error: Error) => void,
  ) {
    this.seen = silence.progress?.();
    this.startSlice();
  }

  /** From now on, the silence may last `grace` milliseconds longer than `timeout`. */
  allow(grace: number): void {
    this.grace = Math.max(this.grace, grace);
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  private startSlice(): void {
    const { timeout, holdsProcess } = this.silence;
    this.timer = new Timer(() => this.endSlice(), timeout / SLICES, holdsProcess);
  }

  private endSlice(): void {
    this.silentSlices++;
    // Node runs timers before it reads sockets. Decide after that, in case the reply has already arrived.
    if (this.isOverdue()) (globalThis.setImmediate ?? queueMicrotask)(() => this.decide());
    else this.startSlice();
  }

  private decide(): void {
    if (!this.timer) return;
    const limit = this.silence.timeout + this.grace;
    if (this.isOverdue()) this.onSilence(new Error(`swr-memo: ${this.who} did not answer within ${limit} ms`));
    else this.startSlice();
  }

  private isOverdue(): boolean {
    const { timeout, progress } = this.silence;
    const before = this.seen;
    this.seen = progress?.();
    if (this.seen !== before) this.silentSlices = 0;
    return this.silentSlices >= SLICES * (1 + this.grace / timeout);
  }
}

/** Settles as `reply` does, or rejects if the other side stays silent for too long. */
export function within<Value>(reply: Promise<Value>, who: string, silence: Silence): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timer = new SilenceTimer(who, silence, reject);
    reply.then(resolve, reject).then(() => timer.cancel());
  });
}

/** The pause before the next try to reach a store. */
export const retryDelay = (failures: number): number => Math.min(25 * 2 ** failures, 1000);
