import type { Gate } from '../../core/attempts/gate.js';
import type { Core } from '../../core/core.js';
import { expiryOf } from '../../core/flights/commit.js';
import type { Evaluation } from '../../core/flights/evaluation.js';
import type { Flight } from '../../core/flights/flight.js';
import { type Weak, weakly } from '../../core/host/weakly.js';
import { applyToKey } from '../../core/writes/writes.js';
import { Attempt } from './attempt.js';
import { contexts } from './context.js';
import { EntryResults } from './entry-results.js';
import { type Effect, type Owner, Result } from './graph.js';
import { type Source, sourceOf } from './source.js';
import { DerivedWarnings } from './warnings.js';

/** Makes one wrapper follow its sources. `graph.ts` explains how writes reach it, and `attempt.ts` how it refreshes. */
export class Derivation implements Owner {
  /** They include the wrapper itself, since a recursive function cannot list it. */
  readonly sources: ReadonlySet<Source>;
  readonly results: EntryResults;
  private readonly own: Source;
  private readonly self: Weak<Owner> = weakly(this);
  private readonly warnings: DerivedWarnings;

  constructor(
    readonly core: Core,
    listed: readonly Core[],
  ) {
    this.own = sourceOf(core);
    this.sources = new Set([this.own, ...listed.map(sourceOf)]);
    this.results = new EntryResults(this.own);
    this.warnings = new DerivedWarnings(core.reporter, listed.length > 0);
  }

  /** Runs each attempt in a context of its own, so that a retry does not inherit what a failed attempt has read. */
  around(gate: Gate): Gate {
    return {
      enter: (task, start) =>
        gate.enter(task, (permit, fn) => contexts.run(this.begin(task as Flight).context, start, permit, fn)),
    };
  }

  reached(result: Result, type: Effect): void {
    const { key } = result;
    if (this.results.get(key) !== result) return;
    for (const observer of this.core.reporter.observers) observer.written?.({ type, key });
    applyToKey(this.core, type, key);
  }

  inherit(attempt: Attempt, evaluation: Evaluation): Evaluation {
    const { flight, limits, needsFresh, result } = attempt;
    const own = evaluation.entry;
    const outdatedAt = Math.min(result.outdatedAt, this.core.flights.tagLog.firstAfter(flight.since, own?.tags));
    const provenance = this.share(attempt);
    const entry = own && limits.applyTo(own, result.markedStaleAt > 0);
    const isDegraded = needsFresh && (limits.hasFallback || limits.hasUnkeptError);
    provenance.renewAt = isDegraded && entry?.ok ? Math.min(limits.renewAt, own?.staleAt ?? Infinity) : undefined;
    if (own) provenance.staleTime = Math.min(limits.staleTime, own.staleAt - own.storedAt);
    if (own?.ok) this.warnings.check(own, limits, outdatedAt < Infinity);
    return {
      ...evaluation,
      entry: entry && Object.assign(entry, { provenance }),
      isDegraded,
      inherited: { provenance, outdatedAt, usableUntil: Math.min(expiryOf(own), limits.expiresAt) },
    };
  }

  private begin(flight: Flight): Attempt {
    if (flight.reads) this.release(flight);
    else flight.outcome.then(() => this.release(flight));
    const attempt = new Attempt(this, flight, new Result(this.self, flight.key), this.own.callingAttempt());
    flight.reads = attempt;
    return attempt;
  }

  private release({ reads }: Flight): void {
    const attempt = reads as Attempt;
    attempt.end();
    this.own.release(attempt.result);
  }

  /**
   * A refresh usually reads what the load before it did, and then takes over that load's result. Otherwise the values
   * above a wide total would keep one copy of its inputs for each of its refreshes.
   */
  private share(attempt: Attempt): Result {
    const { result } = attempt;
    const before = this.results.get(result.key);
    if (before && !attempt.isOvertaken && result.hasInputsOf(before)) {
      attempt.result = before.hold();
      result.release();
    } else result.trim();
    return attempt.result;
  }
}
