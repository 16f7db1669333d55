import type { Key, RemovalReason } from '../../api/options.js';
import type { Cooldown } from '../../features/refresh/cooldown.js';
import type { KeepWarm } from '../../features/renewal/keep-warm.js';
import { TimeoutError } from '../attempts/timeout-error.js';
import type { Table, TableListener } from '../entries/table.js';
import type { Evaluation } from '../flights/evaluation.js';
import type { Flight } from '../flights/flight.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import { type Failure, failureIn } from './failure.js';
import type { Budget, Streak } from './rules.js';
import * as rules from './rules.js';

/**
 * Knows how each key's loads have gone. By `rules.ts`, it says whether a key is failing, whether a caller should wait
 * for it, and whether it may load now. Only a key that the wrapper holds has a streak.
 */
export class Recovery implements TableListener {
  cooldown: Cooldown | undefined;
  warmer: KeepWarm | undefined;
  successes = 0;
  private streaks: Map<Key, Streak> | undefined;
  /** Keys that are broken or have no value share a second budget. They would take an outage's retries, and age it. */
  private budgets: Map<boolean, Budget> | undefined;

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

  /** A key is failing if it has one. */
  streakOf(key: Key): Streak | undefined {
    return this.streaks?.get(key);
  }

  shouldWaitFor(key: Key): boolean {
    const streak = this.streakOf(key);
    return !streak || rules.isWorthWaitingFor(streak);
  }

  isPaused(key: Key): boolean {
    const streak = this.streakOf(key);
    return !!streak && Date.now() < rules.pauseEnd(streak, this.settings.backoff);
  }

  /** When the key may load again. If it fails alone, or a load has succeeded since, it has only its own pause. */
  retryAt(key: Key): number {
    const { backoff } = this.settings;
    const streak = this.streakOf(key);
    if (!streak || backoff.max === 0) return 0;
    if (streak.successes < this.successes || this.failing === 1) return rules.pauseEnd(streak, backoff);
    const shared = rules.sharedTurn(streak, backoff, this.budgetOf(key, streak));
    return Math.max(rules.pauseEnd(streak, backoff), Math.min(shared, rules.ownTurn(streak, this.failing)));
  }

  /** Returns whether the key may load now, and then counts that load. */
  takeTurn(key: Key): boolean {
    const streak = this.streakOf(key);
    if (!streak) return true;
    if (Date.now() < this.retryAt(key)) return false;
    if (streak.successes < this.successes) streak.isBroken = true;
    else if (this.failing > 1 && Date.now() < rules.ownTurn(streak, this.failing)) {
      const budget = this.budgetOf(key, streak);
      budget.retries++;
      budget.retriedAt = Date.now();
    }
    return true;
  }

  /** Is called once a load's result has been stored or dropped. Returns why it has failed, if it has. */
  note(flight: Flight, evaluation: Evaluation, isKept: boolean): Failure | undefined {
    const { key } = flight;
    const { ok, fromStore, entry } = evaluation;
    // A record that answers a miss may be of any age, and says nothing of the origin.
    if (ok && !evaluation.isDegraded && !(fromStore && flight.purpose === 'miss')) {
      this.successes++;
      this.budgets = undefined;
      this.warmer?.wake();
    }
    if (this.cooldown && this.table.find(key))
      this.cooldown.start(key, fromStore && entry ? entry.storedAt : Date.now());
    const failure = failureIn(evaluation);
    if (failure && flight.mayStore) this.noteFailure(flight, evaluation);
    if (!failure && (isKept || flight.standing === 'current')) this.forget(key);
    return failure;
  }

  /** Lets the key try once more at once. If that fails too, its pauses go on growing. */
  forgive(key: Key): void {
    const streak = this.streakOf(key);
    if (streak) streak.failedAt = -Infinity;
  }

  forget(key: Key): void {
    this.warmer?.missing.delete(key);
    this.warmer?.plan(key);
    if (this.streaks?.delete(key) && !this.streaks.size) this.streaks = undefined;
  }

  /** A warm key that expires while it waits for a new value stays warm, unless it has been given up. */
  removed(key: Key, reason: RemovalReason, wasError: boolean): void {
    const isGivenUp = wasError && !this.warmer?.missing.has(key);
    const call = reason === 'expired' && !isGivenUp && this.warmer?.waitingCall(key);
    const streak = this.streakOf(key);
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

  private noteFailure(flight: Flight, { ok, gone, result }: Evaluation): void {
    const { table, warmer } = this;
    const { key, purpose } = flight;
    const slot = table.find(key);
    // An id that does not exist must not be retried for ever.
    if (ok || gone || this.streakOf(key)?.isBroken) warmer?.missing.delete(key);
    else if (!table.findValue(key)) this.keepMissing(flight.call);
    const isRefresh = purpose === 'refresh' || (purpose !== 'miss' && table.statusOf(slot) === 'stale');
    if (!this.holds(key)) this.forget(key);
    else if (isRefresh || warmer?.missing.has(key)) this.extendStreak(flight, slot && table.freshFor(slot), result);
  }

  private extendStreak({ key, startedAt, distrustsValue }: Flight, freshFor: number, error: unknown): void {
    const now = Date.now();
    const last = this.streakOf(key);
    const isSlow = error instanceof TimeoutError || now - startedAt > rules.SLOW_FAILURE_TIME;
    const streak: Streak = {
      since: last?.since ?? now,
      staleTime: last?.staleTime ?? rules.staleTimeOf(freshFor, this.settings.staleAfter),
      failedAt: now,
      failures: (last?.failures ?? 0) + 1,
      slowFailures: isSlow ? (last?.slowFailures ?? 0) + 1 : 0,
      successes: this.successes,
      isBroken: !!last?.isBroken,
      distrustsValue: distrustsValue || !!last?.distrustsValue,
    };
    this.streaks = (this.streaks ?? new Map<Key, Streak>()).set(key, streak);
    if (!last) rules.addKeyTo(this.budgetOf(key, streak));
  }

  private budgetOf(key: Key, { isBroken }: Streak): Budget {
    const isSuspect = isBroken || !this.table.findValue(key);
    const budget = this.budgets?.get(isSuspect) ?? { retries: 0, retriedAt: 0 };
    this.budgets = (this.budgets ?? new Map<boolean, Budget>()).set(isSuspect, budget);
    return budget;
  }
}
