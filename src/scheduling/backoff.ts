import type { Key } from '../api/options.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { TableListener } from '../entries/table.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';

// The budget is a bucket of milliseconds, which time fills.
const COST = 1000;
const FULL = 10 * COST;
/** How long a repeat that has come due is kept for the most promising key. */
const RESERVED_FOR = 250;

interface Streak {
  readonly failures: number;
  readonly failedAt: number;
  /** How many loads of the wrapper had succeeded by then. */
  readonly successes: number;
}

/** A key that has failed less often, or only lately, is less likely to be broken for good. */
const isLessPromising = (a: Streak, b: Streak): boolean => (a.failures - b.failures || b.failedAt - a.failedAt) > 0;

/**
 * When a key whose refresh has failed may be refreshed again: after a pause of its own, and within one budget for all
 * keys. Streaks are kept only for keys that have an entry, and so are bounded.
 */
export class Backoff implements TableListener {
  private streaks: Map<Key, Streak> | undefined;
  private successes = 0;
  private budget = FULL;
  private filledAt = 0;
  private mostPromising: Streak | undefined;

  constructor(private readonly limits: Settings['backoff']) {}

  failed(key: Key): void {
    this.streaks ??= new Map();
    const failures = (this.streaks.get(key)?.failures ?? 0) + 1;
    this.streaks.set(key, { failures, failedAt: Date.now(), successes: this.successes });
  }

  /** The origin has answered, so every key that failed before now gets another try. */
  succeeded(): void {
    this.successes++;
    this.budget = FULL;
    this.mostPromising = undefined;
  }

  isPaused(key: Key): boolean {
    const streak = this.streaks?.get(key);
    if (!streak || streak.failures < 2) return false;
    const { initial, max } = this.limits;
    // A clock that was set back ends the pause, where it would otherwise lengthen it.
    const elapsed = Date.now() - streak.failedAt;
    return elapsed >= 0 && elapsed < Math.min(initial * 2 ** (streak.failures - 2), max);
  }

  /** Whether the key may be refreshed now. A yes may draw on the budget. */
  admits(key: Key): boolean {
    const streak = this.streaks?.get(key);
    if (!streak || !this.limits.max) return true;
    if (this.isPaused(key)) return false;
    return this.streaks?.size === 1 || streak.successes < this.successes || this.draw(streak);
  }

  stored({ key }: Call, { ok }: NewEntry): void {
    if (ok) this.removed(key);
  }

  removed(key: Key): void {
    if (this.streaks?.delete(key) && !this.streaks.size) this.streaks = undefined;
  }

  private draw(streak: Streak): boolean {
    const now = Date.now();
    this.budget = Math.min(this.budget + Math.max(now - this.filledAt, 0), FULL);
    this.filledAt = now;
    const isOutranked = this.mostPromising && isLessPromising(streak, this.mostPromising);
    if (this.budget < (isOutranked ? COST + RESERVED_FOR : COST)) {
      if (!isOutranked) this.mostPromising = streak;
      return false;
    }
    this.budget -= COST;
    this.mostPromising = undefined;
    return true;
  }
}
