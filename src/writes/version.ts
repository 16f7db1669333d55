import { attempt, type Task } from '../attempts/attempt.js';
import { timeoutOf } from '../attempts/retry.js';
import type { Source } from '../flights/source.js';
import { HousekeepingTimer } from '../host/housekeeping-timer.js';
import { defer, markHandled } from '../host/promises.js';
import type { Call, CallReader } from '../keys/call.js';
import { keyOf } from '../keys/encode.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import type { Renewal } from './renewal.js';

/** Polls the data set's version. It stands in for the keyer, so that it sees each call. */
export class VersionWatch implements CallReader {
  /** Resolves when the latest check has ended, whether or not it succeeded. */
  latestCheck: Promise<void> | undefined;
  private readonly options: NonNullable<Settings['version']>;
  private readonly task: Task = { waiters: 0 };
  private readonly housekeeping = new HousekeepingTimer(this);
  private known: string | undefined;
  private dueAt = 0;
  private stopped = false;

  constructor(
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly keyer: CallReader,
    private readonly renewal: Renewal,
    private readonly source: Source,
  ) {
    this.options = settings.version as NonNullable<Settings['version']>;
  }

  /**
   * Notes a use of the key. Also starts a check if one is due: the first check, or one whose timer the host has lost.
   */
  callOf(args: unknown[], self?: unknown): Call {
    const call = this.keyer.callOf(args, self);
    this.renewal.used(call);
    this.task.timer?.fireIfDue();
    if (Date.now() >= this.dueAt) this.tick();
    return call;
  }

  tick(): number {
    const done = defer();
    this.latestCheck = done.promise;
    this.pollIn(Infinity);
    this.hooks.waitUntil(done.promise);
    const name = `the version check of ${this.hooks.name}`;
    attempt(
      { fn: this.options.check, args: [], timeout: timeoutOf(this.settings, true), name },
      this.task,
      (ok, result) => {
        done.resolve();
        if (this.stopped) return;
        this.pollIn(this.options.every);
        try {
          if (!ok) throw result;
          this.read(`${keyOf([[result]], true)}`);
        } catch (error) {
          this.hooks.failed('version', error);
        }
      },
    );
    return Infinity;
  }

  stop(): void {
    this.stopped = true;
    this.pollIn(Infinity);
    this.task.abort?.(undefined);
  }

  private pollIn(delay: number): void {
    this.dueAt = Date.now() + delay;
    this.housekeeping.set(delay);
  }

  private read(version: string): void {
    const first = this.known === undefined;
    if (version === this.known) return;
    this.known = version;
    // The store hears first. Otherwise the refreshes would find its records of the old version.
    if (this.settings.store) this.hooks.waitUntil(markHandled(this.source.share({ type: 'version', version, first })));
    if (!first) this.renewal.renewEntries();
  }
}
