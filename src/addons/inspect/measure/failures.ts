import { isError, messageOf } from '../../../core/options/checks.js';
import { cutShort } from '../format.js';
import type { Row } from '../row.js';

const MAX_STREAKS = 100;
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
  /** Whether the load that ended last has failed. */
  isLatest = false;
  /** For the hashes of some keys, how many refreshes in a row have failed. */
  private readonly streaks = new Map<number, number>();

  constructor(private readonly showData: boolean) {}

  get longestStreak(): number {
    return Math.max(0, ...this.streaks.values());
  }

  failed(hash: number, isRefresh: boolean, error: unknown, now: number): void {
    this.count++;
    this.isLatest = true;
    this.last = { ...describe(error, this.showData), time: now };
    if (!isRefresh) return;
    if (this.streaks.size >= MAX_STREAKS) this.streaks.clear();
    this.streaks.set(hash, (this.streaks.get(hash) ?? 0) + 1);
  }

  succeeded(hash: number): void {
    this.isLatest = false;
    this.streaks.delete(hash);
  }
}
