import type { Key } from '../../api/options.js';
import type { Change, Lease, StoreLink, StoreRecord } from '../../api/store.js';
import type { LoadResult } from '../../core/attempts/retry.js';
import type { Core } from '../../core/core.js';
import { asStale } from '../../core/entries/new-entry.js';
import { commit } from '../../core/flights/commit.js';
import { type Evaluation, evaluate } from '../../core/flights/evaluation.js';
import type { Flight } from '../../core/flights/flight.js';
import { ABANDONED } from '../../core/flights/outcome.js';
import { effectOnOlder } from '../../core/flights/verdict.js';
import { ignore, markHandled } from '../../core/host/promises.js';
import { SetsByKey } from '../../core/host/sets-by-key.js';
import type { Call } from '../../core/keys/call.js';
import { requestOf } from './claims.js';

/** What the store says to a load's result. It refuses one that a write has overtaken. */
type StoreAnswer = 'accepted' | 'refused' | 'unreachable';

function recordOf(flight: Flight, { ok, entry }: Evaluation): StoreRecord | undefined {
  if (!ok || !entry) return undefined;
  return { ...(flight.standing === 'superseded' ? asStale(entry) : entry), followsOptions: true };
}

/**
 * Answers a flight from the store, or runs the function under the store's lease. If the store fails, the load goes on
 * without it.
 */
export class SharedSource {
  /** The writes to the store that have not finished. */
  readonly writes = new Set<Promise<unknown>>();
  /** The flights whose claim may yet bring a record. */
  private readonly reading = new SetsByKey<Key, Flight>();
  /** The running updates whose result the store is still to be given. */
  private readonly unshared = new Set<Flight>();

  constructor(
    private readonly core: Core,
    private readonly link: StoreLink,
  ) {}

  async load(flight: Flight): Promise<void> {
    const { core } = this;
    let lease: Lease | undefined;
    if (flight.purpose === 'update') this.unshared.add(flight);
    else this.reading.add(flight.key, flight);
    try {
      const [request, accepts] = requestOf(core, flight);
      // A flight that starts fenced is one caller's own. It must not wait for the lease of the flight beside it.
      const claim = flight.mayStore ? await this.link.claim(request) : undefined;
      if (claim && 'lease' in claim) lease = claim.lease;
      else if (claim && accepts(claim.record)) {
        // The options would give the record the tags and the weight of the changed arguments.
        const change = flight.call.isLoadable() ? undefined : 'private';
        const result = { ok: true, result: claim.record.result, change } as const;
        return commit(core, flight, evaluate(core, flight, result, claim.record));
      }
    } catch (error) {
      core.reporter.storeFailed(error, flight);
    } finally {
      this.reading.delete(flight.key, flight);
    }
    if (flight.ended) this.settle(flight, lease, ABANDONED);
    else core.attempts.run(flight, (result) => this.settle(flight, lease, result));
  }

  /** Tells the store of a change that was made in this process. */
  async share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => this.core.reporter.storeFailed(error, call);
    try {
      await this.track(this.link.write(change, report));
    } catch (error) {
      report(error);
      throw error;
    }
  }

  /** Returns a promise if the store has work left to finish. */
  close(): Promise<unknown> | undefined {
    this.giveUpUpdates();
    const closing = this.link.close();
    return closing ? markHandled(this.track(Promise.resolve(closing))) : undefined;
  }

  /** The store has the last word, since it knows of writes that this process has yet to hear of. */
  private async settle(flight: Flight, lease: Lease | undefined, result: LoadResult): Promise<void> {
    const evaluation = evaluate(this.core, flight, result);
    const record = recordOf(flight, evaluation);
    const isNews = !!record || effectOnOlder(flight, evaluation) === 'invalidate';
    const isUnsharedUpdate = this.unshared.delete(flight);
    const holdsLease = lease && flight.standing === 'current' && flight.purpose !== 'update';
    let answer: StoreAnswer | undefined;
    if (isNews && isUnsharedUpdate) answer = await this.shareUpdate(flight, lease, record);
    else if (isNews && holdsLease) answer = await this.offer(flight, lease, record);
    else {
      this.release(flight, lease);
      if (isUnsharedUpdate && this.core.flights.isPendingUpdate(flight)) await this.write('markStale', flight);
    }
    evaluation.isRefused = answer === 'refused';
    commit(this.core, flight, evaluation);
  }

  /** If the store does not get an update's value, it loses the old one. */
  private async shareUpdate(update: Flight, lease?: Lease, record?: StoreRecord): Promise<StoreAnswer> {
    const answer = lease ? await this.offer(update, lease, record) : 'unreachable';
    const keepsOlder = answer === 'refused' && !lease?.removesOlder && this.core.flights.isPendingUpdate(update);
    if (answer === 'unreachable' || keepsOlder) await this.write('invalidate', update);
    // A claim that is under way may have read the old record already.
    for (const reader of this.reading.get(update.key)) this.core.flights.fence(reader);
    return answer;
  }

  /** The running updates will not reach the store, so their keys are invalidated while that is still possible. */
  giveUpUpdates(): void {
    for (const update of this.unshared) this.write('invalidate', update);
    this.unshared.clear();
  }

  private async offer(flight: Flight, lease: Lease, record: StoreRecord | undefined): Promise<StoreAnswer> {
    try {
      return (await this.track(lease.commit(record))) ? 'accepted' : 'refused';
    } catch (error) {
      this.core.reporter.storeFailed(error, flight);
      return 'unreachable';
    }
  }

  private release(flight: Flight, lease: Lease | undefined): void {
    try {
      lease?.release();
    } catch (error) {
      this.core.reporter.storeFailed(error, flight);
    }
  }

  private async track<Result>(write: Promise<Result>): Promise<Result> {
    this.writes.add(write);
    try {
      return await write;
    } finally {
      this.writes.delete(write);
    }
  }

  private write(type: 'invalidate' | 'markStale', { key, call }: Flight): Promise<void> {
    return this.share({ type, key }, call).catch(ignore);
  }
}
