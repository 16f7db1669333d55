import { attempt, type Task } from '../../core/attempts/attempt.js';
import { timeLimit } from '../../core/attempts/timeouts.js';
import type { Core } from '../../core/core.js';
import { HousekeepingTimer } from '../../core/host/housekeeping-timer.js';
import { defer, markHandled } from '../../core/host/promises.js';
import { byContent } from '../../core/keys/by-content.js';
import type { CallReader } from '../../core/keys/call.js';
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

/** It stands in for the keyer, so that it sees each call. */
export interface VersionWatch extends CallReader {
  /** Resolves when the latest check has ended, whether or not it succeeded. */
  latestCheck?: Promise<void>;
  tick(): number;
  renewEntries(): void;
  stop(): void;
}

/** Polls the data set's version. */
export function watchVersion(core: Core, latest: LatestCalls, options: NonNullable<Settings['version']>): VersionWatch {
  const { reporter } = core;
  const task: Task = { waiters: 0 };
  let known: string | undefined;
  /** When the present run of failed checks began. */
  let failingSince: number | undefined;
  let dueAt = 0;
  let isStopped = false;

  /** A call starts the first check, and any whose timer the host has lost. */
  function checkIfDue(): void {
    task.timer?.fireIfDue();
    if (Date.now() >= dueAt) check();
  }

  function check(): number {
    const done = defer();
    watch.latestCheck = done.promise;
    pollIn(Infinity);
    reporter.waitUntil(done.promise);
    const name = `the version check of ${reporter.name}`;
    attempt({ fn: options.check, args: [], timeout: timeLimit(core, true), name }, task, (ok, result) => {
      done.resolve();
      if (isStopped) return;
      pollIn(options.every);
      try {
        if (!ok) throw result;
        read(versionOf(result));
      } catch (error) {
        failingSince ??= Date.now();
        reporter.failed('version', error);
        reporter.keepsFailing('version checks', Date.now() - failingSince, error);
      }
    });
    return Infinity;
  }

  function pollIn(delay: number): void {
    dueAt = Date.now() + delay;
    housekeeping.set(delay);
  }

  function read(version: string): void {
    // If the first check has failed, the entries are of an unknown version, which may not be this one.
    const first = known === undefined && failingSince === undefined;
    failingSince = undefined;
    if (version === known) return;
    known = version;
    // The store hears first. Otherwise the refreshes would find its records of the old version.
    if (core.shared) reporter.waitUntil(markHandled(core.shared.share({ type: 'version', version, first })));
    if (!first) watch.renewEntries();
  }

  const watch: VersionWatch = {
    callOf(args, self) {
      const call = latest.callOf(args, self);
      checkIfDue();
      return call;
    },
    slotOf(args, self) {
      checkIfDue();
      return latest.slotOf(args, self);
    },
    tick: check,
    renewEntries: () => renewEntries(core, latest, options.keepUsedWithin),
    stop() {
      isStopped = true;
      pollIn(Infinity);
      task.abort?.(undefined);
    },
  };
  const housekeeping = new HousekeepingTimer(watch);
  return watch;
}
