import type { Report } from '../../api/store.js';
import { defer, ignore } from '../../host/promises.js';
import { within } from '../waiting.js';

/** How much longer than an operation of the backend the first version check may take. */
const EXTRA_TIME = 5000;

interface DeferredWrite {
  readonly deferredAt: number;
  readonly write: () => Promise<unknown>;
}

/**
 * Holds back what needs the wrapper's version until its first check has answered. A script's first call usually comes
 * before that. The store is not told when a check fails, so each wait has a limit.
 */
export class FirstVersion {
  private readonly known = defer();
  private readonly written = defer();
  private readonly limit: number;
  private readonly writes = new Set<DeferredWrite>();
  private hasTimedOut = false;

  constructor(timeout: number) {
    this.limit = timeout + EXTRA_TIME;
  }

  /** Resolves when the version is known, or at the limit. Once a wait has reached the limit, no later one waits. */
  async wait(report: Report): Promise<void> {
    if (this.hasTimedOut) return;
    try {
      await this.bounded(this.known.promise);
    } catch (error) {
      if (!this.hasTimedOut) report(error);
      this.hasTimedOut = true;
    }
  }

  /** Runs `write` when the version is known, if that is within the limit. `write` must not reject. */
  defer(write: () => Promise<unknown>): void {
    this.dropOldWrites();
    this.writes.add({ deferredAt: Date.now(), write });
  }

  /** To be called when the version is known. Resolves when the deferred writes have ended. */
  async release(): Promise<void> {
    this.dropOldWrites();
    this.known.resolve();
    await Promise.all([...this.writes].map(({ write }) => write()));
    this.writes.clear();
    this.written.resolve();
  }

  /** Resolves when the deferred writes have ended, or when the check has taken too long. `undefined` if there are none. */
  finish(): Promise<void> | undefined {
    this.dropOldWrites();
    if (!this.writes.size) return undefined;
    return this.bounded(this.known.promise).then(() => this.written.promise, ignore);
  }

  private bounded(promise: Promise<void>): Promise<void> {
    return within(promise, 'the first version check', { timeout: this.limit, holdsProcess: true });
  }

  /** A reading that comes long after a load says little about the version that the load saw. */
  private dropOldWrites(): void {
    for (const write of this.writes) {
      if (Date.now() - write.deferredAt <= this.limit) return;
      this.writes.delete(write);
    }
  }
}
