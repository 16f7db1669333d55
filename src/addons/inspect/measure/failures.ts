import { isError, messageOf } from '../../../core/options/checks.js';
import { cutShort, MINUTE } from '../format.js';
import type { Row } from '../row.js';

const MAX_STREAKS = 100;
const RECENT_LOADS = 100;
const NO_ERROR = 'a value that is not an Error';

/** Only an `Error` is asked for its name. The `name` of a value that `isFailure` refused could be a person's. */
function describe(error: unknown, showData: boolean): { name: string; message?: string } {
  try {
    const name = isError(error) ? cutShort(String((error as Error).name), 80) : NO_ERROR;
    return showData ? { name, message: cutShort(messageOf(error), 200) } : { name };
  } catch {
    return { name: NO_ERROR };
  }
}

/** How the loads have been failing. It keeps no error and no key. */
export class Failures {
  count = 0;
  last: Row['lastError'] = undefined;
  /** How many loads have failed since one succeeded. */
  inARow = 0;
  /** The latest loads, oldest first. */
  private readonly outcomes: { ok: boolean; time: number }[] = [];
  /** For the hashes of some keys, how many refreshes in a row have failed while other loads succeeded. */
  private readonly streaks = new Map<number, number>();

  constructor(private readonly showData: boolean) {}

  get longestStreak(): number {
    return Math.max(0, ...this.streaks.values());
  }

  /** Counts the latest loads, within ten minutes. An outage is one spell of failures, and a shaky origin has many. */
  recent(now: number): { loads: number; errors: number; spells: number } {
    const loads = this.outcomes.filter(({ time }) => now - time < 10 * MINUTE);
    const errors = loads.filter(({ ok }) => !ok);
    const spells = loads.filter(({ ok }, index) => !ok && (index === 0 || loads[index - 1].ok));
    return { loads: loads.length, errors: errors.length, spells: spells.length };
  }

  failed(hash: number, isRefresh: boolean, error: unknown, now: number): void {
    // In an outage every key fails, which says nothing against this one.
    if (isRefresh && !this.inARow) this.lengthenStreak(hash);
    this.count++;
    this.inARow++;
    this.last = { ...describe(error, this.showData), time: now };
    this.remember(false, now);
  }

  succeeded(hash: number, now: number): void {
    this.inARow = 0;
    this.streaks.delete(hash);
    this.remember(true, now);
  }

  private lengthenStreak(hash: number): void {
    if (this.streaks.size >= MAX_STREAKS) this.streaks.clear();
    this.streaks.set(hash, (this.streaks.get(hash) ?? 0) + 1);
  }

  private remember(ok: boolean, time: number): void {
    if (this.outcomes.push({ ok, time }) > RECENT_LOADS) this.outcomes.shift();
  }
}
