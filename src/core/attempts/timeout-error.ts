/**
 * An attempt, or the wait for a slot of `maxLoads`, took longer than `timeout`. Under `withSignal`, this error is also
 * the reason of the aborted signal.
 */
export class TimeoutError extends Error {
  override name = 'TimeoutError';
}
