import type { Report } from '../../api/store.js';
import { ignore } from '../../core/host/promises.js';
import { within } from '../waiting.js';

/** How much longer than an operation of the backend the first version check may take. */
const EXTRA_TIME = 5000;

interface DeferredWrite {
  readonly deferredAt: number;
  readonly write: () => Promise<unknown>;
}

/**
 * Holds back what needs the wrapper's version until its first check has answered. A script's first call usually comes
 * before that. A check may hang, so each wait has a limit.
 */
export class FirstVersion {
  /** Is set when the version is known. */
  private written: Promise<unknown> | undefined;
  private readonly limit: number;
  private readonly writes = new Set<DeferredWrite>();
  private hasTimedOut = false;

  constructor(
    private readonly check: () => Promise<void>,
    timeout: number,
  ) {
    this.limit = timeout + EXTRA_TIME;
  }

  /** Resolves when the running check has ended, or at the limit. Once a wait has reached the limit, no later one waits. */
  async wait(report: Report): Promise<void> {
    if (this.hasTimedOut) return;
    try {
      await this.checkEnded();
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

  dropWrites(): void {
    this.writes.clear();
  }

  /** To be called when the version is known. Resolves when the deferred writes have ended. */
  async release(): Promise<void> {
    this.dropOldWrites();
    this.written = Promise.all([...this.writes].map(({ write }) => write()));
    await this.written;
    this.writes.clear();
  }

  /**
   * Resolves when the deferred writes have ended, or when the check has failed or taken too long. Returns `undefined`
   * if there are no such writes.
   */
  finish(): Promise<unknown> | undefined {
    this.dropOldWrites();
    if (!this.writes.size) return undefined;
    return this.checkEnded().then(() => this.written, ignore);
  }

  private checkEnded(): Promise<void> {
    return within(this.check(), 'the first version check', { timeout: this.limit, holdsProcess: true });
  }

  /** A reading that comes long after a load says little about the version that the load saw. */
  private dropOldWrites(): void {
    for (const write of this.writes) {
      if (Date.now() - write.deferredAt <= this.limit) return;
      this.writes.delete(write);
    }
  }
}
