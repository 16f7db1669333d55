import type { Cooldown } from '../../features/refresh/cooldown.js';
import type { Table } from '../entries/table.js';
import type { Evaluation } from '../flights/evaluation.js';
import type { Flight } from '../flights/flight.js';
import type { Backoff } from './backoff.js';

/** Why a load has brought no new value. */
export interface Failure {
  readonly error: unknown;
}

const failureOf = (message: string): Failure => ({ error: { message } });
const REFUSED = failureOf('the store refuses the new value, as it does when a lease has run out');
const NAMED = failureOf('isFailure is true for what the function returns');
const DEGRADED = failureOf('a source gives only a stale value or an error');
const UNKEPT = failureOf('the new value cannot be kept');

export function failureIn(
  { ok, result, isResolved, entry, isRefused }: Evaluation,
  isDegraded: boolean,
): Failure | undefined {
  if (!ok) return isResolved ? NAMED : { error: result };
  if (isRefused) return REFUSED;
  if (isDegraded) return DEGRADED;
  return entry ? undefined : UNKEPT;
}

/** Notes how each load went, for the decisions about the key's next ones. */
export class Health {
  constructor(
    private readonly table: Table,
    private readonly backoff: Backoff,
    private readonly cooldown: Cooldown | undefined,
  ) {}

  /** Is called once the result has been stored or dropped. Returns for how long the key has been failing. */
  note(flight: Flight, evaluation: Evaluation, isDegraded: boolean, isKept: boolean): number {
    const { table, backoff, cooldown } = this;
    const { key, reason } = flight;
    const { ok, fromStore, entry } = evaluation;
    if (ok && !isDegraded && (reason === 'refresh' || !fromStore)) backoff.succeeded();
    if (cooldown && table.find(key)) cooldown.start(key, fromStore && entry ? entry.storedAt : Date.now());
    if (!failureIn(evaluation, isDegraded)) {
      if (isKept) backoff.removed(key);
      return 0;
    }
    const slot = table.find(key);
    // An update of a stale entry takes the place of its refresh.
    const isRefresh =
      flight.background ||
      (reason === 'refresh' && table.findValue(key)) ||
      (reason === 'update' && table.statusOf(slot) === 'stale');
    return slot && isRefresh && flight.mayStore ? backoff.failed(key) : 0;
  }
}
