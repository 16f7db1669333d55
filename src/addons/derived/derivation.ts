import type { Gate } from '../../core/attempts/gate.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Outcome } from '../../core/flights/outcome.js';
import type { Derivation, DerivedWrapper, Inheritance, Seam } from '../../core/flights/seam.js';
import { context } from './context.js';
import { type Read, Reads } from './reads.js';
import type { Follower, Source } from './source.js';

const UNKEPT_BEFORE_WARNING = 100;

/** Stands in for a call that the load gave up waiting for. What it made instead must not stay fresh for ever. */
const UNANSWERED: Outcome = {
  kind: 'direct',
  ok: true,
  result: undefined,
  status: 'stale',
  times: { storedAt: 0, staleAt: 0, expiresAt: Infinity },
};

/** A `markStale` is logged under another name than an invalidation, so that a running load can tell them apart. */
const asStaleNote = (dependency: string): string => `${dependency[0]}~${dependency}`;

/**
 * Makes one wrapper follow its sources. The whole mechanism is explained here.
 *
 * A dependency is a tag. Each call of a source during an attempt gives the result some tags: one for the source as a
 * whole, one for the key, and one for each tag of the entry that was read. A write to the source becomes a write to the
 * tags of the same names. So the core's index finds the values, in time proportional to their number, and drops their
 * dependencies with them. The source keeps nothing for its entries, and so may evict them.
 *
 * If a source is itself derived, the tags of its entry include its dependencies, and they are passed on unchanged. A
 * wrapper therefore follows every wrapper below it, and a write reaches all layers in one step. It need not pass through
 * a middle entry, which may be gone by then. A wrapper also follows itself, since a recursive function cannot list it.
 *
 * A running load meets a write as it meets `invalidateTag`. The write goes into the wrapper's log, and the load looks
 * its dependencies up there when it ends. If one was invalidated after the load began to read it, the result is not
 * stored, and callers who came after that write load again. If one was marked stale, the result is stored as stale.
 * A new caller looks them up too before joining the load, and supersedes it instead if a write has come.
 *
 * Deadlines need no link at all. The result takes the earliest stale time and the earliest expiry of what it has read.
 * So a derived value goes stale no later than its sources, and its refresh would find them stale too. That refresh
 * waits for theirs. A refresh that someone waits for takes no slot of `concurrency`, so a shared limit cannot deadlock.
 */
export class WrapperDerivation implements Derivation, Follower {
  /** Runs each attempt in a context of its own, so that a retry does not inherit what a failed attempt has read. */
  readonly around = (gate: Gate): Gate => ({
    enter: (task, start) =>
      gate.enter(task, (permit, fn) => {
        const flight = task as Flight;
        const reads = new Reads(this.sources, this.wrapper.core.flights.tagLog, this.needsFresh(flight));
        this.latestReads.get(flight)?.close();
        this.latestReads.set(flight, reads);
        return context.attempt.run(reads, start, permit, fn);
      }),
  });
  private readonly latestReads = new WeakMap<Flight, Reads>();
  private unkeptInARow = 0;

  constructor(
    private readonly wrapper: DerivedWrapper,
    /** The wrapper itself, as a source. */
    private readonly own: Source,
    private readonly sources: ReadonlySet<Source>,
    readonly below: readonly Seam[],
  ) {}

  outdate(type: 'invalidate' | 'markStale', dependencies: readonly string[]): void {
    const { core, applyToKey } = this.wrapper;
    for (const key of core.table.tags?.keysWith(dependencies) ?? []) applyToKey(core, type, key);
    core.flights.noteTags(type === 'markStale' ? dependencies.map(asStaleNote) : dependencies);
  }

  isOvertaken(flight: Flight): boolean {
    if (flight.since === this.wrapper.core.flights.tagLog.latest) return false;
    const reads = this.latestReads.get(flight)?.list ?? [];
    return reads.some((read) => this.outdatedAt(read) < Infinity || this.isMarkedStale(read));
  }

  inherit(flight: Flight, own: NewEntry | undefined): Inheritance {
    const attempt = this.latestReads.get(flight);
    const tags = new Set(own?.tags);
    // An error has no tags of its own, so each of this wrapper's own calls of `invalidateTag` may apply to it.
    let outdatedAt = this.wrapper.core.flights.tagLog.firstAfter(flight.since, own?.ok ? [...tags] : [this.own.anyTag]);
    let [staleAt, expiresAt] = [Infinity, Infinity];
    let [hasStale, hasUnkeptValue, hasUnkeptError] = [false, false, false];

    for (const read of attempt?.close() ?? []) {
      for (const dependency of read.dependencies) tags.add(dependency);
      outdatedAt = Math.min(outdatedAt, this.outdatedAt(read));
      const outcome = read.outcome ?? UNANSWERED;
      const { ok, status, times } = outcome;
      const usableUntil = 'usableUntil' in outcome ? outcome.usableUntil : Infinity;
      staleAt = Math.min(staleAt, this.isMarkedStale(read) ? 0 : (times?.staleAt ?? Infinity));
      expiresAt = Math.min(expiresAt, times?.expiresAt ?? usableUntil);
      hasStale ||= status === 'stale';
      hasUnkeptValue ||= !times && ok;
      hasUnkeptError ||= !times && !ok;
    }

    // An entry that has expired replaces the old value with nothing. After an error below, the old value has to stay.
    const deadlines = { staleAt, expiresAt: hasUnkeptValue ? 0 : expiresAt };
    const list = [...tags];
    const entry = own && !hasUnkeptError ? { ...own, ...earlierOf(own, deadlines), tags: list } : undefined;
    const isDegraded = !!attempt?.needsFresh && (hasStale || hasUnkeptError);
    if (own?.ok) this.count(hasUnkeptValue || hasUnkeptError, outdatedAt < Infinity);
    return { entry, tags: list, outdatedAt, expiresAt, isDegraded };
  }

  /** A miss takes stale source values, unless it is part of a refresh in a layer above. */
  private needsFresh({ purpose, distrustsValue }: Flight): boolean {
    return purpose !== 'miss' || distrustsValue || !!this.own.caller()?.needsFresh;
  }

  /** Warns of a wrapper that keeps nothing. A single result that is not kept is no mistake. */
  private count(hasUnkeptRead: boolean, isOutdated: boolean): void {
    const { reporter } = this.wrapper.core;
    if (hasUnkeptRead) reporter.counts.unkept++;
    this.unkeptInARow = hasUnkeptRead || isOutdated ? this.unkeptInARow + 1 : 0;
    if (this.unkeptInARow !== UNKEPT_BEFORE_WARNING) return;
    const cause = isOutdated
      ? 'a source was written during each load; use markStale on it, or write less often'
      : 'each read a value or an error that its source did not keep; give that source a lifetime, or errorExpireAfter';
    // The warning may reach `onError`, which must not run in the middle of a commit.
    Promise.resolve().then(() =>
      reporter.warn('derived', `${UNKEPT_BEFORE_WARNING} results in a row were not kept: ${cause}`),
    );
  }

  private outdatedAt({ since, dependencies }: Read): number {
    return this.wrapper.core.flights.tagLog.firstAfter(since, dependencies);
  }

  private isMarkedStale({ since, dependencies }: Read): boolean {
    const { tagLog } = this.wrapper.core.flights;
    return since < tagLog.latest && tagLog.firstAfter(since, dependencies.map(asStaleNote)) < Infinity;
  }
}

type Deadlines = Pick<NewEntry, 'staleAt' | 'expiresAt'>;

function earlierOf(own: NewEntry, inherited: Deadlines): Deadlines {
  const expiresAt = Math.min(own.expiresAt, inherited.expiresAt);
  const staleAt = Math.max(Math.min(own.staleAt, inherited.staleAt), own.storedAt);
  return { staleAt: staleAt < expiresAt ? staleAt : Infinity, expiresAt };
}
