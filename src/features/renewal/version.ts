import { attempt, type Task } from '../../core/attempts/attempt.js';
import type { Core } from '../../core/core.js';
import { HousekeepingTimer } from '../../core/host/housekeeping-timer.js';
import { defer, markHandled } from '../../core/host/promises.js';
import { byContent } from '../../core/keys/by-content.js';
import type { Call, CallReader } from '../../core/keys/call.js';
import { keyOf } from '../../core/keys/encode.js';
import type { Settings } from '../../core/options/settings.js';
import type { LatestCalls } from './latest-calls.js';
import { renewEntries } from './renewal.js';

/** A class instance, such as a driver's row, makes no portable key. It is compared by content. */
function versionOf(result: unknown): string {
  try {
    return `${keyOf([[result]], true)}`;
  } catch {
    return `${keyOf([byContent([result])], true)}`;
  }
}

/** Polls the data set's version. It stands in for the keyer, so that it sees each call. */
export class VersionWatch implements CallReader {
  /** Resolves when the latest check has ended, whether or not it succeeded. */
  latestCheck: Promise<void> | undefined;
  private readonly task: Task = { waiters: 0 };
  private readonly housekeeping = new HousekeepingTimer(this);
  private known: string | undefined;
  /** When the present run of failed checks began. */
  private failingSince: number | undefined;
  private dueAt = 0;
  private stopped = false;

  constructor(
    private readonly core: Core,
    private readonly latest: LatestCalls,
    private readonly options: NonNullable<Settings['version']>,
  ) {}

  callOf(args: unknown[], self?: unknown): Call {
    const call = this.latest.callOf(args, self);
    this.checkIfDue();
    return call;
  }

  slotOf(args: unknown[], self: unknown): number {
    this.checkIfDue();
    return this.latest.slotOf?.(args, self) ?? 0;
  }

  tick(): number {
    const { reporter, timeouts } = this.core;
    const done = defer();
    this.latestCheck = done.promise;
    this.pollIn(Infinity);
    reporter.waitUntil(done.promise);
    const name = `the version check of ${reporter.name}`;
    attempt({ fn: this.options.check, args: [], timeout: timeouts.of(true), name }, this.task, (ok, result) => {
      done.resolve();
      if (this.stopped) return;
      this.pollIn(this.options.every);
      try {
        if (!ok) throw result;
        this.read(versionOf(result));
      } catch (error) {
        this.failingSince ??= Date.now();
        reporter.failed('version', error);
        reporter.keepsFailing('version checks', Date.now() - this.failingSince, error);
      }
    });
    return Infinity;
  }

  renewEntries(): void {
    renewEntries(this.core, this.latest, this.options.keepUsedWithin);
  }

  stop(): void {
    this.stopped = true;
    this.pollIn(Infinity);
    this.task.abort?.(undefined);
  }

  /** A call starts the first check, and any whose timer the host has lost. */
  private checkIfDue(): void {
    this.task.timer?.fireIfDue();
    if (Date.now() >= this.dueAt) this.tick();
  }

  private pollIn(delay: number): void {
    this.dueAt = Date.now() + delay;
    this.housekeeping.set(delay);
  }

  private read(version: string): void {
    // If the first check has failed, the entries are of an unknown version, which may not be this one.
    const first = this.known === undefined && this.failingSince === undefined;
    this.failingSince = undefined;
    if (version === this.known) return;
    this.known = version;
    // The store hears first. Otherwise the refreshes would find its records of the old version.
    const { reporter, shared } = this.core;
    if (shared) reporter.waitUntil(markHandled(shared.share({ type: 'version', version, first })));
    if (!first) this.renewEntries();
  }
}
