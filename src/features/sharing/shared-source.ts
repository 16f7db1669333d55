import type { Key } from '../../api/options.js';
import type { Change, Lease, StoreLink, StoreRecord } from '../../api/store.js';
import type { Attempts, LoadResult } from '../../core/attempts/retry.js';
import { asStale } from '../../core/entries/new-entry.js';
import type { Committer } from '../../core/flights/commit.js';
import type { Evaluation } from '../../core/flights/evaluation.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Flights } from '../../core/flights/flights.js';
import { ABANDONED } from '../../core/flights/outcome.js';
import type { Source } from '../../core/flights/source.js';
import { refutesOlder } from '../../core/flights/verdict.js';
import { ignore, markHandled } from '../../core/host/promises.js';
import { SetsByKey } from '../../core/host/sets-by-key.js';
import type { Call } from '../../core/keys/call.js';
import type { Reporter } from '../../core/reports/reporter.js';
import type { Claims } from './claims.js';
import { type StoreAnswer, StoreWrites } from './store-writes.js';

function recordOf(flight: Flight, { ok, entry }: Evaluation): StoreRecord | undefined {
  if (!ok || !entry) return undefined;
  return { ...(flight.standing === 'superseded' ? asStale(entry) : entry), followsOptions: true };
}

/**
 * Answers a flight from the store, or runs the function under the store's lease. If the store fails, the load goes on
 * without it.
 */
export class SharedSource implements Source {
  private readonly link: StoreLink;
  private readonly store: StoreWrites;
  /** The flights whose claim may yet bring a record. */
  private readonly reading = new SetsByKey<Key, Flight>();
  /** The running updates whose result the store is still to be given. */
  private readonly unshared = new Set<Flight>();

  /** `open` is given what to call when the store is about to close. */
  constructor(
    open: (closing: () => void) => StoreLink,
    private readonly reporter: Reporter,
    private readonly claims: Claims,
    private readonly flights: Flights,
    private readonly attempts: Attempts,
    private readonly committer: Committer,
  ) {
    this.link = open(() => this.giveUpUpdates());
    this.store = new StoreWrites(this.link, reporter);
  }

  get writes(): Iterable<Promise<unknown>> {
    return this.store.pending;
  }

  async load(flight: Flight): Promise<void> {
    const { committer } = this;
    let lease: Lease | undefined;
    if (flight.purpose === 'update') this.unshared.add(flight);
    else this.reading.add(flight.key, flight);
    try {
      const [request, accepts] = this.claims.requestOf(flight);
      // A flight that starts fenced is one caller's own. It must not wait for the lease of the flight beside it.
      const claim = flight.mayStore ? await this.link.claim(request) : undefined;
      if (claim && 'lease' in claim) lease = claim.lease;
      else if (claim && accepts(claim.record)) {
        // The options would give the record the tags and the weight of the changed arguments.
        const change = flight.call.isLoadable() ? undefined : 'private';
        const result = { ok: true, result: claim.record.result, change } as const;
        return committer.commit(flight, committer.evaluate(flight, result, claim.record));
      }
    } catch (error) {
      this.reporter.storeFailed(error, flight);
    } finally {
      this.reading.delete(flight.key, flight);
    }
    if (flight.ended) this.settle(flight, lease, ABANDONED);
    else this.attempts.run(flight, (result) => this.settle(flight, lease, result));
  }

  share(change: Change, call?: Call): Promise<void> {
    return this.store.share(change, call);
  }

  close(): Promise<unknown> | undefined {
    this.giveUpUpdates();
    const closing = this.link.close();
    return closing ? markHandled(this.store.track(Promise.resolve(closing))) : undefined;
  }

  /** The store has the last word, since it knows of writes that this process has yet to hear of. */
  private async settle(flight: Flight, lease: Lease | undefined, result: LoadResult): Promise<void> {
    const evaluation = this.committer.evaluate(flight, result);
    const record = recordOf(flight, evaluation);
    const isNews = !!record || refutesOlder(flight, evaluation);
    let answer: StoreAnswer | undefined;
    if (this.unshared.delete(flight) && isNews) answer = await this.shareUpdate(flight, lease, record);
    else if (isNews && lease && flight.standing === 'current' && flight.purpose !== 'update') {
      answer = await this.store.commit(flight, lease, record);
    } else this.store.release(flight, lease);
    evaluation.isRefused = answer === 'refused';
    this.committer.commit(flight, evaluation);
  }

  /** If the store does not get an update's value, it loses the old one. */
  private async shareUpdate(update: Flight, lease?: Lease, record?: StoreRecord): Promise<StoreAnswer> {
    const answer = lease ? await this.store.commit(update, lease, record) : 'unreachable';
    const keepsOlder = answer === 'refused' && !lease?.removesOlder && this.flights.isPendingUpdate(update);
    if (answer === 'unreachable' || keepsOlder) await this.write('invalidate', update);
    // A claim that is under way may have read the old record already.
    for (const reader of this.reading.get(update.key)) this.flights.fence(reader);
    return answer;
  }

  /** The running updates will not reach the store, so their keys are invalidated while that is still possible. */
  private giveUpUpdates(): void {
    for (const update of this.unshared) this.write('invalidate', update);
    this.unshared.clear();
  }

  private write(type: 'invalidate' | 'markStale', { key, call }: Flight): Promise<void> {
    return this.share({ type, key }, call).catch(ignore);
  }
}
