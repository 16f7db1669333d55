import pLimit from 'p-limit';
import { host } from '../../host/host.js';
import { quiet } from '../../host/promises.js';
import { within } from '../waiting.js';

export const BACKEND_NAME = 'the key-value store';
/** A file for each of 10,000 misses at once would be more than a process may open. */
const MAX_OPERATIONS = 32;
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;

/** Where work dies with its request, no operation may wait for another. */
export const canShareWork = host.patience === Infinity;

/** Runs the backend's operations, a bounded number at a time, and leaves it alone for a while once it has hung. */
export class OperationQueue {
  private readonly limit = pLimit(canShareWork ? MAX_OPERATIONS : Infinity);
  private pause = 0;
  private hungAt = 0;
  private timeoutError: unknown;

  constructor(private readonly timeout: number) {}

  get isPaused(): boolean {
    const elapsed = Date.now() - this.hungAt;
    return elapsed >= 0 && elapsed < this.pause;
  }

  /** For a write, which is worth another try at once. */
  resume(): void {
    this.hungAt = 0;
  }

  /** The wait for a turn is no part of `timeout`. An operation that is given up may still take effect. */
  run<Result>(operation: () => Result): Promise<Awaited<Result>> {
    return this.limit(async (): Promise<Awaited<Result>> => {
      if (this.isPaused) throw this.timeoutError;
      let hasEnded = false;
      const running = quiet(
        (async () => operation())().finally(() => {
          hasEnded = true;
          this.pause = 0;
        }),
      );
      try {
        return await within(running, BACKEND_NAME, { timeout: this.timeout, holdsProcess: true });
      } catch (error) {
        if (!hasEnded && !this.isPaused) {
          this.timeoutError = error;
          this.hungAt = Date.now();
          this.pause = Math.min(this.pause * 2 || FIRST_PAUSE, LONGEST_PAUSE);
        }
        throw error;
      }
    });
  }
}
