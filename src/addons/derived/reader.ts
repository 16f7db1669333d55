import type { Key } from '../../api/options.js';
import { outcomeOf } from '../../core/calls/entry-view.js';
import { isRefreshedByCalls } from '../../core/calls/stale-calls.js';
import type { Slot } from '../../core/entries/slot.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Outcome } from '../../core/flights/outcome.js';
import type { Dependent, RefreshWait } from '../../core/flights/seam.js';
import type { Call } from '../../core/keys/call.js';
import type { Attempt } from './attempt.js';
import type { Reading } from './limits.js';
import type { PendingRead, Source } from './source.js';
import { Wait } from './wait.js';
import { writes } from './write-log.js';

/** The part of its remaining time that an attempt gives to one refresh of a plain source. Later reads need some too. */
const SHARE_OF_TIME = 0.75;

/** Makes an attempt's calls of one source. */
export class Reader implements Dependent {
  constructor(
    private readonly attempt: Attempt,
    private readonly source: Source,
  ) {}

  readEntry(slot: Slot, status: Outcome['status']): void {
    const { table } = this.source.core;
    const key = table.keyOf(slot);
    this.source.linkKey(this.attempt.result, key);
    this.take(key, outcomeOf(table, slot, status), writes.latest);
  }

  readLater(key: Key, pending: Promise<Outcome>): Promise<Outcome> {
    const { attempt, source } = this;
    const read: PendingRead = { source, key, since: writes.latest, held: [] };
    source.linkKey(attempt.result, key);
    source.beginRead(read);
    attempt.pending.add(read);
    return pending.then((outcome) => {
      if (attempt.pending.delete(read)) {
        this.take(key, outcome, read.since);
        source.endRead(read);
      }
      if (outcome.kind !== 'abandoned') return outcome;
      const result = new Error(`swr-memo: ${source.core.reporter.name} was closed during a background refresh`);
      return { kind: 'direct', ok: false, result, status: 'miss' };
    });
  }

  waitFor(call: Call, flight: Flight): number {
    const { attempt } = this;
    // An `update` or `refresh` that the function itself starts has to end, whoever waits for the function.
    const followsAttempt = attempt.needsFresh && !(flight.call === call && flight.distrustsValue);
    const waiters = followsAttempt ? attempt.waiters : 1;
    const wait = new Wait(flight, waiters);
    if (followsAttempt) attempt.waits.set(call, wait);
    attempt.round.add(this.source, wait);
    return waiters;
  }

  waitIfDue(call: Call, slot: Slot, usual: number, wait: RefreshWait): Promise<Outcome> | undefined {
    const { attempt, source } = this;
    const { core, isDerived } = source;
    // A miss is an ordinary caller, except that it does not run a derived function again for each path to its key.
    const loadsOnce = attempt.needsFresh || (isDerived && !usual);
    // If this very call has waited already, that has brought only a stale record from the store.
    const past = loadsOnce && !attempt.waits.has(call) && attempt.round.pastWaitFor(source, call.key);
    if (past) {
      const isRenewed = !past.hasGivenUp && !core.recovery.streakOf(call.key);
      return Promise.resolve<Reading>({ ...outcomeOf(core.table, slot, 'stale'), isRenewed });
    }
    const isRefreshed = usual > 0 || (!core.table.isError(slot) && isRefreshedByCalls(core, call.key));
    if (!attempt.needsFresh || !isRefreshed) return wait(usual);

    const patience = this.patience();
    const refreshed = patience > 0 ? wait(Infinity) : undefined;
    const ownWait = attempt.waits.get(call);
    if (!refreshed || !ownWait) return refreshed;
    refreshed.then(() => {
      // A derived source that fails slowly has met a hang below, and will skip that itself.
      if (!ownWait.hasGivenUp && !isDerived && core.recovery.streakOf(call.key)?.slowFailures) this.noteHang();
    });
    return ownWait.limit(refreshed, core.table, { patience, mayHurry: !usual, onTimeout: () => this.noteHang() });
  }

  private noteHang(): void {
    this.source.noteHang();
    this.attempt.hasMetHang = true;
  }

  /** How long the attempt waits for one refresh of the source. */
  private patience(): number {
    const { attempt, source } = this;
    if (source.isSkipped && !attempt.waiters) return 0;
    const usual = attempt.deadline - Date.now();
    const most = source.seemsHung ? usual : attempt.lastDeadline - Date.now();
    // A derived source shares the deadlines, and its own waits end before them.
    if (source.isDerived) return most;
    return Math.max(usual * SHARE_OF_TIME, Math.min(source.core.attempts.longest * 2, most * SHARE_OF_TIME));
  }

  private take(key: Key, reading: Reading, since: number): void {
    this.source.linkAnswer(this.attempt.result, reading, since);
    this.attempt.limits.add(reading, this.source.core, key);
  }
}
