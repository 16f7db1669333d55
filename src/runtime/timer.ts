import { host } from './host.js';

/** `setTimeout` fires at once for anything longer. */
export const MAX_DELAY = 2 ** 31 - 1;

export interface Timer {
  /** When it is due by the wall clock. A frozen or cancelled host lets that time pass. */
  readonly dueAt: number;
  /** Runs the callback now, in place of the timer. */
  fire(): void;
  cancel(): void;
  /** Sets whether the timer keeps the process alive. */
  hold(holds: boolean): void;
}

/** A timer of any length. With `Infinity` it never fires. */
export function startTimer(callback: () => void, delay: number, holdsProcess: boolean): Timer {
  let handle: ReturnType<typeof setTimeout> | undefined;
  let holding = holdsProcess;

  function hold(holds: boolean): void {
    holding = holds;
    if (typeof handle === 'number') host.Deno?.[holds ? 'refTimer' : 'unrefTimer'](handle);
    else handle?.[holds ? 'ref' : 'unref']?.();
  }

  function arm(remaining: number): void {
    handle = setTimeout(
      remaining > MAX_DELAY ? () => arm(remaining - MAX_DELAY) : callback,
      Math.min(remaining, MAX_DELAY),
    );
    hold(holding);
  }

  function cancel(): void {
    clearTimeout(handle);
  }

  if (delay < Infinity) arm(delay);
  return {
    dueAt: Date.now() + delay,
    fire() {
      cancel();
      callback();
    },
    cancel,
    hold,
  };
}
