// What follows a failure, as the documentation of outages has it. The model always gives `backoff.max`.

const QUICK_RETRIES = 10;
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
    if (isNew && budget.keys.push(key) === 2) budget.since = now;
  }

  budgetOf(key) {
    const kind = this.streaks.get(key).isBroken || !this.model.goodValue(key);
    this.budgets[kind] ??= { since: this.model.now, keys: [], retries: [] };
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
    const { since, retries } = this.budgetOf(key);
    if (retries.length < QUICK_RETRIES) return 0;
    const { longestPause } = this.model.times;
    const last = retries.at(-1);
    const spacing = Math.max(last - since - 2 * SECOND, SECOND);
    if (this.streaks.size === 1) return last + Math.min(spacing, longestPause);
    const courtesy = this.streaks.get(key).failedAt >= last ? Math.min(spacing, 30 * SECOND) : 0;
    return last + Math.min(spacing + courtesy, Math.max(longestPause, SECOND));
  }

  retryAt(key) {
    const streak = this.streaks.get(key);
    if (!this.model.features.backoff || !streak?.failures) return 0;
    const turn = streak.successes < this.successes ? 0 : Math.min(this.ownTurn(streak), this.sharedTurn(key));
    return Math.max(this.pauseEnd(key), turn);
  }

  admits(key) {
    const { now } = this.model;
    const streak = this.streaks.get(key);
    if (!streak?.failures) return true;
    if (now < this.retryAt(key)) {
      if (!this.isPaused(key)) this.denials++;
      return false;
    }
    if (streak.successes < this.successes) streak.isBroken = true;
    else if (now < this.ownTurn(streak)) this.budgetOf(key).retries.push(now);
    return true;
  }
}
