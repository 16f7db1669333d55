import type { Key } from '../../api/options.js';
import type { TableListener } from '../entries/table.js';
import type { Settings } from '../options/settings.js';

// The retry budget is a token bucket. It is measured in milliseconds, so time itself refills it.
const RETRY_COST = 1000;
const FULL_BUDGET = 10 * RETRY_COST;

/** The refreshes of one key that have failed in a row. */
interface FailureStreak {
  readonly failures: number;
  /** When the first of them failed, and when the last did. */
  readonly since: number;
  readonly failedAt: number;
  /** How many loads of the wrapper had succeeded when the last of them failed. */
  readonly successes: number;
}

/**
 * Decides when a key whose refresh has failed may be refreshed again. Each key has a pause of its own, and all keys
 * share one retry budget. Only a key that has an entry has a streak, so the streaks are bounded.
 */
export class Backoff implements TableListener {
  private streaks: Map<Key, FailureStreak> | undefined;
  private successes = 0;
  private budget = FULL_BUDGET;
  private filledAt = 0;

  constructor(private readonly limits: Settings['backoff']) {}

  /** How many keys' latest refresh has failed. */
  get failing(): number {
    return this.streaks?.size ?? 0;
  }

  isFailing(key: Key): boolean {
    return !!this.streaks?.has(key);
  }

  hasFailedWithin(span: number, key: Key): boolean {
    const elapsed = Date.now() - (this.streaks?.get(key)?.failedAt ?? Infinity);
    return elapsed >= 0 && elapsed < span;
  }

  /** Returns for how many milliseconds the key has been failing. */
  failed(key: Key): number {
    this.streaks ??= new Map();
    const now = Date.now();
    const { failures = 0, since = now } = this.streaks.get(key) ?? {};
    this.streaks.set(key, { failures: failures + 1, since, failedAt: now, successes: this.successes });
    return now - since;
  }

  /** Lets the key try again at once. It counts as failing until it has a new value. */
  forgive(key: Key): void {
    const streak = this.streaks?.get(key);
    if (streak) this.streaks?.set(key, { ...streak, failures: 0, successes: -1 });
  }

  /** The origin has answered, so every key that failed before now gets another try. */
  succeeded(): void {
    this.successes++;
    this.budget = FULL_BUDGET;
  }

  isPaused(key: Key): boolean {
    const streak = this.streaks?.get(key);
    if (!streak || streak.failures < 2) return false;
    const { initial, max } = this.limits;
    // A clock that was set back ends the pause. It would otherwise lengthen it.
    const elapsed = Date.now() - streak.failedAt;
    return elapsed >= 0 && elapsed < Math.min(initial * 2 ** (streak.failures - 2), max);
  }

  /** Whether the key may be refreshed now. A yes may draw on the budget. */
  admits(key: Key): boolean {
    const { streaks } = this;
    const streak = streaks?.get(key);
    if (!streaks || !streak || !this.limits.max) return true;
    if (this.isPaused(key)) return false;
    if (streaks.size === 1 || streak.successes < this.successes) return true;
    // Busy keys could take the whole budget for ever. So a key may also try after one second for each failing key.
    // Across all keys, that adds at most about one load a second.
    return Date.now() - streak.failedAt >= streaks.size * RETRY_COST || this.drawOnBudget();
  }

  /** Also for a key that has a new value. */
  removed(key: Key): void {
    if (this.streaks?.delete(key) && !this.streaks.size) this.streaks = undefined;
  }

  private drawOnBudget(): boolean {
    const now = Date.now();
    this.budget = Math.min(this.budget + Math.max(now - this.filledAt, 0), FULL_BUDGET);
    this.filledAt = now;
    if (this.budget < RETRY_COST) return false;
    this.budget -= RETRY_COST;
    return true;
  }
}
