import type { NewEntry } from '../../core/entries/new-entry.js';
import type { Reporter } from '../../core/reports/reporter.js';
import type { Limits } from './limits.js';

const UNKEPT_BEFORE_WARNING = 100;

const NO_READS =
  'a load has read none of its sources, so its value is never refreshed or invalidated; if it calls one from a callback, ' +
  'an event listener or a shared DataLoader, the async context is lost, so call it with await or wrap the callback in ' +
  'AsyncResource.bind; if it needs no source, give the wrapper a lifetime';
const WRITTEN = 'a source was written during each load; use markStale on it, or write less often';
const UNKEPT =
  'each read a value or an error that its source did not keep; give that source a lifetime, or errorExpireAfter';

/** Warns of a derived wrapper that follows nothing, or keeps nothing. */
export class DerivedWarnings {
  private unkeptInARow = 0;

  constructor(
    private readonly reporter: Reporter,
    private readonly hasSources: boolean,
  ) {}

  /** Is called for each value. `own` has the wrapper's own lifetimes. */
  check(own: NewEntry, limits: Limits, isOutdated: boolean): void {
    const hasLifetime = Math.min(own.staleAt, own.expiresAt) < Infinity;
    if (this.hasSources && !limits.hasAnswer && !hasLifetime) this.warn('no reads', NO_READS);

    const hasUnkeptRead = limits.hasUnkeptValue || limits.hasUnkeptError;
    if (hasUnkeptRead) this.reporter.counts.unkept++;
    // A single result that is not kept is no mistake.
    this.unkeptInARow = hasUnkeptRead || isOutdated ? this.unkeptInARow + 1 : 0;
    if (this.unkeptInARow !== UNKEPT_BEFORE_WARNING) return;
    this.warn('derived', `${UNKEPT_BEFORE_WARNING} results in a row were not kept: ${isOutdated ? WRITTEN : UNKEPT}`);
  }

  /** The warning may reach `onError`, which must not run in the middle of a commit. */
  private warn(cause: string, text: string): void {
    Promise.resolve().then(() => this.reporter.warn(cause, text));
  }
}
