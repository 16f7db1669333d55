import type { Gate } from '../attempts/gate.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Flight } from '../flights/flight.js';
import type { Derivation, DerivedWrapper, Inheritance, Seam } from '../flights/seam.js';
import { context } from './context.js';
import { type Read, Reads } from './reads.js';
import type { Follower, Source } from './source.js';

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
 * a middle entry, which may be gone by then.
 *
 * A running load meets a write as it meets `invalidateTag`. The write goes into the wrapper's log, and the load looks
 * its dependencies up there when it ends. If one was invalidated after the load began to read it, the result is not
 * stored, and callers who came after that write load again. If one was marked stale, the result is stored as stale.
 *
 * Deadlines need no link at all. The result takes the earliest stale time and the earliest expiry of what it has read.
 * So a derived value goes stale no later than its sources, and its refresh would find them stale too. That refresh
 * waits for theirs. A refresh that someone waits for takes no slot of `concurrency`, so a shared limit cannot deadlock.
 */
export class WrapperDerivation implements Derivation, Follower {
  /** Runs each attempt in a context of its own, so that a retry does not inherit what a failed attempt has read. */
  readonly gate: Gate = {
    enter: (task, start) =>
      this.wrapper.gate.enter(task, (permit, fn) => {
        const flight = task as Flight;
        const reads = new Reads(this.sources, this.wrapper.tagLog, flight.reason !== 'miss' || flight.isForced);
        this.latestReads.get(flight)?.close();
        this.latestReads.set(flight, reads);
        return context.attempt.run(reads, start, permit, fn);
      }),
  };
  private readonly latestReads = new WeakMap<Flight, Reads>();

  constructor(
    private readonly wrapper: DerivedWrapper,
    private readonly sources: ReadonlySet<Source>,
    readonly below: readonly Seam[],
  ) {}

  outdate(type: 'invalidate' | 'markStale', dependencies: readonly string[]): void {
    this.wrapper.writeTags(type, dependencies, type === 'markStale' ? dependencies.map(asStaleNote) : dependencies);
  }

  inherit(flight: Flight, own: NewEntry | undefined): Inheritance {
    const attempt = this.latestReads.get(flight);
    const tags = new Set(own?.tags);
    let [staleAt, expiresAt, outdatedAt] = [Infinity, Infinity, Infinity];
    let [hasStale, hasUnkeptValue, hasUnkeptError] = [false, false, false];

    for (const read of attempt?.close() ?? []) {
      for (const dependency of read.dependencies) tags.add(dependency);
      outdatedAt = Math.min(outdatedAt, this.wrapper.tagLog.firstAfter(read.since, read.dependencies));
      if (!read.outcome) continue;
      const { ok, status, times, sourcesExpireAt = Infinity } = read.outcome;
      staleAt = Math.min(staleAt, this.isMarkedStale(read) ? 0 : (times?.staleAt ?? Infinity));
      expiresAt = Math.min(expiresAt, times?.expiresAt ?? sourcesExpireAt);
      hasStale ||= status === 'stale';
      hasUnkeptValue ||= !times && ok;
      hasUnkeptError ||= !times && !ok;
    }

    // An entry that has expired replaces the old value with nothing. After an error below, the old value has to stay.
    const deadlines = { staleAt, expiresAt: hasUnkeptValue ? 0 : expiresAt };
    const list = [...tags];
    const entry = own && !hasUnkeptError ? { ...own, ...earlierOf(own, deadlines), tags: list } : undefined;
    const isDegraded = !!attempt?.needsFresh && (hasStale || hasUnkeptError);
    return { entry, tags: list, outdatedAt, expiresAt, isDegraded };
  }

  private isMarkedStale({ since, dependencies }: Read): boolean {
    const { tagLog } = this.wrapper;
    return since < tagLog.latest && tagLog.firstAfter(since, dependencies.map(asStaleNote)) < Infinity;
  }
}

type Deadlines = Pick<NewEntry, 'staleAt' | 'expiresAt'>;

function earlierOf(own: NewEntry, inherited: Deadlines): Deadlines {
  const expiresAt = Math.min(own.expiresAt, inherited.expiresAt);
  const staleAt = Math.max(Math.min(own.staleAt, inherited.staleAt), own.storedAt);
  return { staleAt: staleAt < expiresAt ? staleAt : Infinity, expiresAt };
}
