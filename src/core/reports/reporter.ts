import type { Observer } from '../../api/observer.js';
import type { CallEvent, FailureEvent, Key, RemovalEvent } from '../../api/options.js';
import type { Counts } from '../../api/stats.js';
import type { Removals } from '../../features/removals/removals.js';
import type { Warnings } from '../../features/warnings/warnings.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Evaluation } from '../flights/evaluation.js';
import type { Flight } from '../flights/flight.js';
import { host } from '../host/host.js';
import { type Deferred, ignore } from '../host/promises.js';
import { messageOf } from '../options/checks.js';
import type { Settings } from '../options/settings.js';

/** The call or load that an event is about. */
export interface Subject {
  readonly key: Key;
  readonly args: unknown[];
  readonly background?: boolean;
}

const QUIET_FAILURE = 60_000;

type Hook = (event: unknown) => unknown;

async function run(hook: Hook, event: unknown): Promise<void> {
  await hook(event);
}

/**
 * Everyone whom a wrapper tells: the counters, the observers, the warnings and the user's hooks.
 *
 * An error that a hook throws or rejects with goes no further than `onError`. Each event has its own array of
 * arguments, so that a hook which edits it cannot change what is loaded.
 */
export class Reporter {
  /** What messages call the wrapper. */
  readonly name: string;
  readonly observers: Observer[] = [];
  readonly counts: Counts = {
    hits: 0,
    staleHits: 0,
    misses: 0,
    joined: 0,
    loads: 0,
    refreshes: 0,
    errors: 0,
    evictions: 0,
    expirations: 0,
    unkept: 0,
    storeErrors: 0,
  };
  /** `idle()` waits for this. */
  progress: Deferred | undefined;
  /** `wire` sets these two. */
  warnings!: Warnings;
  removals: Removals | undefined;
  private warnedOf: string[] | undefined;

  constructor(
    name: string,
    private readonly settings: Settings,
  ) {
    this.name = name || 'an anonymous function';
  }

  failed(source: FailureEvent<unknown>['source'], error: unknown, subject?: Subject): void {
    const { onError } = this.settings;
    if (!onError) return;
    const background = !subject || !!subject.background;
    run(onError, { key: subject?.key, args: [...(subject?.args ?? [])], error, background, source }).catch(ignore);
  }

  /** Reports that a lifetime, `tags`, `sizeOf` or `clone` function failed. */
  unkept(error: unknown, subject: Subject): void {
    this.counts.unkept++;
    this.failedOrWarn('hook', 'a result was not kept', error, subject);
  }

  storeFailed(error: unknown, subject?: Subject): void {
    this.counts.storeErrors++;
    this.failedOrWarn('store', 'the store failed', error, subject);
  }

  /** Few callers await a write, so its rejection alone would go unnoticed. */
  refused(error: unknown): void {
    if (this.settings.onError) this.failed('hook', error);
    else this.warn('input', `a helper did nothing: ${messageOf(error)}`);
  }

  /** Promise 8: without `onError`, nothing else tells of failures in the background. A short outage gets no warning. */
  keepsFailing(what: 'refreshes' | 'version checks', duration: number, error: unknown): void {
    if (this.settings.onError || duration < QUIET_FAILURE) return;
    const cure = 'fix the cause, and use onError to hear of each failure';
    this.warn(what, `${what} have been failing for a minute, so old values are served: ${messageOf(error)}; ${cure}`);
  }

  /** Warns of a mistake, once for each cause. */
  warn(cause: string, text: string, subject?: Subject): void {
    if (this.warnedOf?.includes(cause)) return;
    this.warnedOf = [...(this.warnedOf ?? []), cause];
    const message = `swr-memo: ${this.name}: ${text}`;
    if (this.settings.onError) this.failed('hook', new Error(message), subject);
    else run(console.warn, message).catch(ignore);
  }

  called(call: Subject, status: CallEvent<unknown>['status']): void {
    const { onCall } = this.settings;
    if (onCall) this.call(onCall, { key: call.key, args: [...call.args], status }, call);
  }

  /** A load has been committed. `kept` is the entry that it has made, if any. */
  loaded(flight: Flight, { ok, result, change, fromStore }: Evaluation, kept: NewEntry | undefined): void {
    const { onRefresh } = this.settings;
    const { key, call, background } = flight;
    if (!ok) {
      this.counts.errors++;
      this.failed('load', result, flight);
    } else if (change === 'private' || change === 'impure') {
      this.counts.unkept++;
      this.warnings.keyChanged(call, change);
    } else if (kept) {
      this.warnings.checkValue(call, kept);
      if (!onRefresh || fromStore) return;
      this.call(onRefresh, { key, args: [...call.args], value: result, background }, flight);
    }
  }

  /** A load has ended, or left the queue. */
  progressed(): void {
    this.progress?.resolve();
    this.progress = undefined;
  }

  removed(event: RemovalEvent<unknown>): Promise<void> {
    return this.call(this.settings.onRemove as Hook, event, { key: event.key, args: [] });
  }

  waitUntil(work: Promise<unknown>, subject?: Subject): void {
    const { waitUntil } = this.settings;
    if (!waitUntil) return;
    const done = work.then(ignore, ignore);
    host.keepRequestAlive(done);
    this.call(waitUntil, done, subject);
  }

  /** Without `onError` this warns instead, because such a failure would otherwise defeat the cache in silence. */
  private failedOrWarn(source: 'hook' | 'store', what: string, error: unknown, subject?: Subject): void {
    if (this.settings.onError) this.failed(source, error, subject);
    else this.warn(source, `${what}: ${messageOf(error)}`);
  }

  private call(hook: Hook, event: unknown, subject?: Subject): Promise<void> {
    return run(hook, event).catch((error) => this.failed('hook', error, subject));
  }
}
