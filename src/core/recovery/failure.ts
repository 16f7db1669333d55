import type { Evaluation } from '../flights/evaluation.js';

/** Why a load has brought no new value. */
export interface Failure {
  readonly error: unknown;
}

const because = (message: string): Failure => ({ error: { message } });

export function failureIn({ ok, result, isResolved, entry, isRefused, isDegraded }: Evaluation): Failure | undefined {
  if (!ok) return isResolved ? because('isFailure is true for what the function returns') : { error: result };
  if (isRefused) return because('the store refuses the new value, as it does when a lease has run out');
  if (isDegraded) return because('a source gives only a stale value or an error');
  return entry ? undefined : because('the new value cannot be kept');
}
