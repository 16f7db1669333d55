// What follows a failure, as the documentation of outages has it. The model always gives `backoff.max`.

const QUICK_RETRIES = 10;
const EARLY_RETRIES = 13;
const SECOND = 1000;

export class RecoveryModel {
  /** The failures in a row of each key. */
  streaks = new Map();
  successes = 0;
  /** One for the keys that have no value or have been retried after another key's success, and one for the others. */
  budgets = {};
  denials = 0;

  constructor(model) {
    this.model = model;
  }

  succeeded() {
    this.successes++;
    this.budgets = {};
  }

  failed(key, staleTime, isSlow) {
    const { now } = this.model;
    const streak = this.streaks.get(key) ?? { since: now, failures: 0, slowFailures: 0, staleTime, isBroken: false };
    const isNew = !this.streaks.has(key);
    this.streaks.set(key, streak);
    streak.failures++;
    streak.slowFailures = isSlow ? streak.slowFailures + 1 : 0;
    Object.assign(streak, { failedAt: now, successes: this.successes });
    const budget = this.budgetOf(key);
    if (isNew && budget.retries > EARLY_RETRIES) budget.retries--;
  }

  budgetOf(key) {
    const kind = this.streaks.get(key).isBroken || !this.model.goodValue(key);
    this.budgets[kind] ??= { retries: 0 };
    return this.budgets[kind];
  }

  isHanging(key) {
    return this.streaks.get(key)?.slowFailures >= 2;
  }

  pauseEnd(key) {
    const { features, times } = this.model;
    const { failures, since, failedAt } = this.streaks.get(key) ?? {};
    if (!features.backoff || !(failures >= 2)) return 0;
    return (
      failedAt +
      Math.min(times.firstPause * 2 ** (failures - 2), times.firstPause + failedAt - since, times.longestPause)
    );
  }

  isPaused(key) {
    return this.model.now < this.pauseEnd(key);
  }

  ownTurn({ failedAt, staleTime }) {
    return failedAt + Math.max(staleTime, this.streaks.size * SECOND);
  }

  sharedTurn(key) {
    const { retries, last } = this.budgetOf(key);
    if (retries < QUICK_RETRIES || this.streaks.size === 1) return 0;
    const { longestPause } = this.model.times;
    const { since, failedAt } = this.streaks.get(key);
    const spacing = retries > EARLY_RETRIES ? SECOND * 2 ** (retries - EARLY_RETRIES) : SECOND;
    const recency = failedAt === since || last < since ? 0 : Math.min((failedAt - since) / (last - since), 1);
    const courtesy = recency * Math.min(spacing, 30 * SECOND);
    return last + Math.min(spacing + courtesy, Math.max(longestPause, SECOND));
  }

  retryAt(key) {
    const streak = this.streaks.get(key);
    if (!this.model.features.backoff || !streak) return 0;
    const turn = streak.successes < this.successes ? 0 : Math.min(this.ownTurn(streak), this.sharedTurn(key));
    return Math.max(this.pauseEnd(key), turn);
  }

  admits(key) {
    const { now } = this.model;
    const streak = this.streaks.get(key);
    if (!streak) return true;
    if (now < this.retryAt(key)) {
      if (!this.isPaused(key)) this.denials++;
      return false;
    }
    if (streak.successes < this.successes) streak.isBroken = true;
    else if (this.streaks.size > 1 && now < this.ownTurn(streak)) {
      const budget = this.budgetOf(key);
      Object.assign(budget, { retries: budget.retries + 1, last: now });
    }
    return true;
  }
}
