import type { Key, RemovalReason } from '../../api/options.js';
import type { Cooldown } from '../../features/refresh/cooldown.js';
import type { KeepWarm } from '../../features/renewal/keep-warm.js';
import { TimeoutError } from '../attempts/timeout-error.js';
import type { Table, TableListener } from '../entries/table.js';
import type { Evaluation } from '../flights/evaluation.js';
import type { Flight } from '../flights/flight.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import { failureIn } from './failure.js';
import type { Budget, Streak } from './rules.js';
import * as rules from './rules.js';

/**
 * Knows how each key's loads have gone. By `rules.ts`, it says whether a key is failing, whether a caller should wait
 * for it, and whether it may load now. Only a key that the wrapper holds has a streak.
 */
export class Recovery implements TableListener {
  cooldown: Cooldown | undefined;
  warmer: KeepWarm | undefined;
  private streaks: Map<Key, Streak> | undefined;
  private successes = 0;
  /** Broken keys have a budget of their own, so that they neither take an outage's retries nor make it seem old. */
  private budgets: Map<Streak['isBroken'], Budget> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly table: Table,
  ) {}

  get failing(): number {
    return this.streaks?.size ?? 0;
  }

  /** Whether the key has an entry, or `keepWarm` goes on loading it without one. */
  holds(key: Key): boolean {
    return !!(this.table.find(key) || this.warmer?.missing.has(key));
  }

  isFailing(key: Key): boolean {
    return !!this.streaks?.has(key);
  }

  shouldWaitFor(key: Key): boolean {
    const streak = this.streaks?.get(key);
    return !streak || rules.isWorthWaitingFor(streak);
  }

  isPaused(key: Key): boolean {
    const streak = this.streaks?.get(key);
    return !!streak && Date.now() < rules.pauseEnd(streak, this.settings.backoff);
  }

  /** When the key may load again. Any load's success brings that forward to the end of the key's own pause. */
  retryAt(key: Key): number {
    const { backoff } = this.settings;
    const streak = this.streaks?.get(key);
    if (!streak?.failures || backoff.max === 0) return 0;
    if (streak.successes < this.successes) return rules.pauseEnd(streak, backoff);
    const shared = rules.sharedTurn(streak, backoff, this.budgetOf(streak), this.failing);
    return Math.max(rules.pauseEnd(streak, backoff), Math.min(shared, rules.ownTurn(streak, this.failing)));
  }

  /** Whether the key may load now. A yes may draw on the budget, so the caller has to start that load. */
  admits(key: Key): boolean {
    const streak = this.streaks?.get(key);
    if (!streak?.failures) return true;
    if (Date.now() < this.retryAt(key)) return false;
    if (streak.successes < this.successes) streak.isBroken = true;
    else if (Date.now() < rules.ownTurn(streak, this.failing)) {
      const budget = this.budgetOf(streak);
      budget.retries++;
      budget.retriedAt = Date.now();
    }
    return true;
  }

  /** Is called once a load's result has been stored or dropped. Returns for how long the key has been failing. */
  note(flight: Flight, evaluation: Evaluation, isKept: boolean): number {
    const { table, warmer } = this;
    const { key, purpose } = flight;
    const { ok, fromStore, entry, gone } = evaluation;
    // A record that answers a miss may be of any age, and says nothing of the origin.
    if (ok && !evaluation.isDegraded && !(fromStore && purpose === 'miss')) {
      this.successes++;
      this.budgets = undefined;
      warmer?.wake();
    }
    if (this.cooldown && table.find(key)) this.cooldown.start(key, fromStore && entry ? entry.storedAt : Date.now());
    if (!failureIn(evaluation)) {
      if (isKept || flight.standing === 'current') this.forget(key);
      return 0;
    }
    if (!flight.mayStore) return 0;
    // An id that does not exist must not be retried for ever.
    if (ok || gone || this.streaks?.get(key)?.isBroken) warmer?.missing.delete(key);
    else if (!table.findValue(key)) this.keepMissing(flight.call);
    if (!this.holds(key)) this.forget(key);

    const isRefresh = purpose === 'refresh' || (purpose !== 'miss' && table.statusOf(table.find(key)) === 'stale');
    return warmer?.missing.has(key) || (isRefresh && table.find(key)) ? this.failed(flight, evaluation) : 0;
  }

  /** Lets the key try again at once. It counts as failing until it has a new value. */
  forgive(key: Key): void {
    const streak = this.streaks?.get(key);
    if (streak) streak.failures = 0;
  }

  forget(key: Key): void {
    this.warmer?.missing.delete(key);
    this.warmer?.plan(key);
    if (this.streaks?.delete(key) && !this.streaks.size) this.streaks = undefined;
  }

  /** A warm key that expires while it waits for a new value stays warm. */
  removed(key: Key, reason: RemovalReason): void {
    const call = reason === 'expired' && this.warmer?.waitingCall(key);
    const streak = this.streaks?.get(key);
    if (streak) streak.isBroken = false;
    if (!call || !this.keepMissing(call)) this.forget(key);
  }

  /** Has `keepWarm` go on loading a key that has no value. Returns whether it will. */
  private keepMissing(call: Call): boolean {
    const { warmer } = this;
    if (!warmer || call.scope !== undefined || this.table.isClosed) return false;
    if (!warmer.missing.has(call.key) && warmer.missing.size < rules.MAX_MISSING_KEYS)
      warmer.missing.set(call.key, call);
    warmer.tried(call.key);
    return warmer.missing.has(call.key);
  }

  private failed({ key, startedAt }: Flight, { result }: Evaluation): number {
    const { table, successes } = this;
    const slot = table.find(key);
    const failedAt = Date.now();
    const {
      since = failedAt,
      staleTime = rules.staleTimeOf(slot && table.freshFor(slot), this.settings.staleAfter),
      failures = 0,
      slowFailures = 0,
      isBroken = false,
    } = this.streaks?.get(key) ?? {};
    const isSlow = result instanceof TimeoutError || failedAt - startedAt > rules.SLOW_FAILURE_TIME;
    const counts = { failures: failures + 1, slowFailures: isSlow ? slowFailures + 1 : 0 };
    const streak = { since, staleTime, failedAt, successes, isBroken, ...counts };
    this.streaks = (this.streaks ?? new Map<Key, Streak>()).set(key, streak);
    this.budgetOf(streak);
    return failedAt - since;
  }

  /** The first failure since the latest success starts a budget. */
  private budgetOf({ isBroken }: Streak): Budget {
    const budget = this.budgets?.get(isBroken) ?? { since: Date.now(), retries: 0, retriedAt: 0 };
    this.budgets = (this.budgets ?? new Map<boolean, Budget>()).set(isBroken, budget);
    return budget;
  }
}
