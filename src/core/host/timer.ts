const runtime = globalThis as { Deno?: Record<'refTimer' | 'unrefTimer', (id: unknown) => void> };

/** `setTimeout` fires at once for anything longer. */
export const MAX_DELAY = 2 ** 31 - 1;

/** A timer of any length. With `Infinity` it never fires. */
export class Timer {
  private handle: ReturnType<typeof setTimeout> | undefined = undefined;
  private readonly dueAt: number;

  constructor(
    private readonly callback: () => void,
    delay: number,
    private holdsProcess: boolean,
  ) {
    this.dueAt = Date.now() + delay;
    if (delay < Infinity) this.arm(delay);
  }

  /** Whether its time has come by the wall clock. A frozen host lets that time pass without running the timer. */
  isDue(): boolean {
    return Date.now() >= this.dueAt;
  }

  /** Runs the callback now if the timer is due, and says whether it did. */
  fireIfDue(): boolean {
    if (!this.isDue()) return false;
    this.cancel();
    this.callback();
    return true;
  }

  cancel(): void {
    clearTimeout(this.handle);
  }

  /** Sets whether the timer keeps the process alive. */
  hold(holds: boolean): void {
    const { handle } = this;
    this.holdsProcess = holds;
    if (typeof handle === 'number') runtime.Deno?.[holds ? 'refTimer' : 'unrefTimer'](handle);
    else handle?.[holds ? 'ref' : 'unref']?.();
  }

  private arm(remaining: number): void {
    const next = remaining > MAX_DELAY ? () => this.arm(remaining - MAX_DELAY) : this.callback;
    this.handle = setTimeout(next, Math.min(remaining, MAX_DELAY));
    this.hold(this.holdsProcess);
  }
}
