import { Timer } from '../host/timer.js';

const SLICES = 5;

export interface Silence {
  readonly timeout: number;
  readonly holdsProcess: boolean;
  /** A number that changes whenever the other side shows that it is working. */
  readonly progress?: (() => number) | undefined;
}

/**
 * Calls back once there has been no progress for `timeout`. Returns a function that cancels the wait.
 *
 * Time is counted in slices, and a slice that ends late still counts as one. So a stall of our own event loop does not
 * cause a timeout. During such a stall, the command may not even have been sent.
 */
function onSilence({ timeout, holdsProcess, progress }: Silence, callback: () => void): () => void {
  let seen = progress?.();
  let silentSlices = 0;
  let isOver = false;
  const wait = () => new Timer(endSlice, timeout / SLICES, holdsProcess);
  let timer = wait();

  function hasProgressed(): boolean {
    const before = seen;
    seen = progress?.();
    if (seen !== before) silentSlices = 0;
    return seen !== before;
  }

  function decide(): void {
    if (isOver) return;
    if (hasProgressed()) timer = wait();
    else callback();
  }

  function endSlice(): void {
    if (hasProgressed() || ++silentSlices < SLICES) timer = wait();
    // Node runs timers before it reads sockets. Decide after that, in case the reply has already arrived.
    else (globalThis.setImmediate ?? queueMicrotask)(decide);
  }

  return () => {
    isOver = true;
    timer.cancel();
  };
}

export const silenceError = (who: string, timeout: number): Error =>
  new Error(`swr-memo: ${who} did not answer within ${timeout} ms`);

/** Settles as `reply` does, or rejects if the other side stays silent for too long. `who` names it in the error. */
export function within<Value>(reply: Promise<Value>, who: string, silence: Silence): Promise<Value> {
  return new Promise((resolve, reject) => {
    reply.then(resolve, reject).then(onSilence(silence, () => reject(silenceError(who, silence.timeout))));
  });
}

/** The pause before the next try to reach a store. */
export const retryDelay = (failures: number): number => Math.min(25 * 2 ** failures, 1000);
