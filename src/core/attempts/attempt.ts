import { Timer } from '../host/timer.js';
import { type LoadFunction, TAKES_SIGNAL } from './signal.js';
import { TimeoutError } from './timeout-error.js';

export interface Attempt {
  readonly fn: LoadFunction;
  readonly self?: unknown;
  readonly args: unknown[];
  readonly timeout: number;
  /** What a timeout's message calls the work. */
  readonly name: string;
  /** Is given a value that comes after the attempt was stopped. */
  readonly onLate?: ((value: unknown) => void) | undefined;
}

/** Work that runs in attempts. `timer` and `abort` belong to its present step: waiting, running or pausing. */
export interface Task {
  /** How many callers wait for it. Its timer holds the process open only while there are some. */
  waiters: number;
  timer?: Timer | undefined;
  /** Fails the present step at once. */
  abort?: ((reason: unknown) => void) | undefined;
}

/**
 * Runs `fn` once, and calls `settle` once. It takes a callback and returns no promise, for the sake of workerd. There a
 * later request may fire the timeout, when the promises of the first request no longer run.
 */
export function attempt(
  { fn, self, args, timeout, name, onLate }: Attempt,
  task: Task,
  settle: (ok: boolean, result: unknown, aborted?: boolean) => void,
): void {
  const takesSignal = fn[TAKES_SIGNAL];
  const controller = takesSignal && new AbortController();
  let settled = false;

  function finish(ok: boolean, result: unknown, aborted?: boolean): void {
    if (settled) return;
    settled = true;
    task.timer?.cancel();
    task.timer = task.abort = undefined;
    settle(ok, result, aborted);
  }

  function abort(reason: unknown): void {
    try {
      controller?.abort(reason);
    } catch {
      // workerd throws if the signal belongs to another request. That request's work has ended anyway.
    }
    finish(false, reason, true);
  }

  task.abort = abort;
  if (timeout < Infinity) {
    const expire = (): void => abort(new TimeoutError(`swr-memo: ${name} timed out after ${timeout} ms`));
    task.timer = new Timer(expire, timeout, task.waiters > 0);
  }

  let pending: Promise<unknown>;
  try {
    pending = Promise.resolve(controller ? takesSignal.call(self, controller.signal, ...args) : fn.apply(self, args));
  } catch (error) {
    pending = Promise.reject(error);
  }
  pending.then(
    (value) => (settled ? onLate?.(value) : finish(true, value)),
    (error) => finish(false, error),
  );
}
