import { timeLimit } from '../../core/attempts/timeouts.js';
import type { Evaluation } from '../../core/flights/evaluation.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Reads } from '../../core/flights/seam.js';
import { processWide } from '../../core/host/process-wide.js';
import type { Call } from '../../core/keys/call.js';
import { runningAttempt } from './context.js';
import type { Derivation } from './derivation.js';
import type { Result } from './graph.js';
import { Limits } from './limits.js';
import { Round } from './round.js';
import type { PendingRead } from './source.js';
import type { Wait } from './wait.js';

/** The part of its time limit for which a refresh may wait for its sources. */
const USUAL_SHARE = 0.5;
/** It waits longer for a source that is known to be slow, and when a caller waits, as under `waitAfter`. */
const GREATEST_SHARE = 0.9;

/** The attempts whose waiters are being passed down. It is a list, because the loads may be deeper than the stack. */
const changed = processWide('derived-waiters', (): Attempt[] => []);

/**
 * One run of a derived function.
 *
 * A derived value goes stale no later than its sources, so its refresh finds them stale too. That refresh waits for
 * theirs, which take no slot of `concurrency`, so a shared limit cannot deadlock. It waits for a part of its own time
 * limit, and keeps the rest to finish with stale values.
 *
 * It counts as a waiter of those loads only while somebody waits for it. So background work stays background work in
 * every layer below.
 */
export class Attempt implements Reads {
  readonly limits = new Limits();
  readonly pending = new Set<PendingRead>();
  /** The latest wait of each call that it has made as a refresh. */
  readonly waits = new Map<Call, Wait>();
  readonly round: Round;
  /** It waits for the refresh of a stale source value. A miss does so only as part of a refresh in a layer above. */
  needsFresh: boolean;
  /** When it stops waiting for such refreshes. */
  readonly deadline: number;
  /** When it stops waiting even for a source that is known to be slow. */
  readonly lastDeadline: number;
  hasMetHang = false;
  /** Its async context holds this. Work that it has started may outlive it, and must not keep it or be followed. */
  readonly context: { attempt: Attempt | undefined } = { attempt: this };
  /** It is 1 while somebody waits for the flight, and otherwise 0. */
  waiters: number;

  /** `caller` is the attempt that has called this wrapper, if there is one. */
  constructor(
    readonly derivation: Derivation,
    readonly flight: Flight,
    public result: Result,
    caller: Attempt | undefined,
  ) {
    const isMiss = flight.purpose === 'miss' && !flight.distrustsValue;
    // A refresh that was queued has the async context of its caller, but is no part of that caller's work.
    const parent = isMiss || (flight.background && caller?.waits.has(flight.call)) ? caller : undefined;
    const limit = timeLimit(derivation.core, flight.background);
    this.needsFresh = !isMiss || !!parent?.needsFresh;
    const after = (share: number): number => Date.now() + limit * share;
    this.deadline = Math.min(after(flight.waiters ? GREATEST_SHARE : USUAL_SHARE), parent?.deadline ?? Infinity);
    this.lastDeadline = Math.min(after(GREATEST_SHARE), parent?.lastDeadline ?? Infinity);
    this.round = parent?.round ?? new Round();
    this.waiters = flight.waiters ? 1 : 0;
  }

  get isOvertaken(): boolean {
    return this.result.outdatedAt < Infinity || this.result.markedStaleAt > 0;
  }

  inherit(evaluation: Evaluation): Evaluation {
    this.end();
    return this.derivation.inherit(this, evaluation);
  }

  waitersChanged(): void {
    const { flight } = this;
    const waiters = flight.waiters ? 1 : 0;
    if (waiters === this.waiters) return;
    if (waiters && !changed.length && this.isJoinedByMiss()) this.hurry();
    this.waiters = waiters;
    if (changed.push(this) > 1) return;
    for (const attempt of changed) for (const wait of attempt.waits.values()) wait.setWaiters(attempt.waiters);
    changed.length = 0;
  }

  end(): void {
    this.context.attempt = undefined;
    if (this.pending.size) this.limits.addUnanswered();
    for (const read of this.pending) read.source.endRead(read);
    this.pending.clear();
    this.waits.clear();
  }

  private isJoinedByMiss(): boolean {
    const { key, distrustsValue } = this.flight;
    return !distrustsValue && !this.derivation.core.table.findValue(key) && !runningAttempt()?.needsFresh;
  }

  /** A caller who has no value needs this background load. From now on it is a miss, and takes stale values. */
  private hurry(): void {
    const attempts = new Set<Attempt>([this]);
    for (const attempt of attempts) {
      if (attempt.waiters) continue;
      attempt.needsFresh = false;
      for (const wait of attempt.waits.values()) {
        if (!wait.isOver) wait.hurry?.();
        if (!wait.isOver && wait.flight.reads) attempts.add(wait.flight.reads as Attempt);
      }
    }
  }
}
