import type { Change, ClaimRequest, Lease, StoreLink } from '../api/store.js';
import { type Attempts, type LoadResult, timeoutOf } from '../attempts/retry.js';
import type { Committer } from '../flights/commit.js';
import { ABANDONED, type Flight } from '../flights/flight.js';
import type { Flights } from '../flights/flights.js';
import type { Source } from '../flights/source.js';
import { markHandled } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import { judgeRecord } from './judge-record.js';
import type { SharedUpdates } from './shared-updates.js';

/**
 * Answers a flight from the store, or runs the function under the store's lease. If the store fails, the load goes on
 * without it.
 */
export class SharedSource implements Source {
  readonly writes = new Set<Promise<unknown>>();

  constructor(
    private readonly link: StoreLink,
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly flights: Flights,
    private readonly attempts: Attempts,
    private readonly committer: Committer,
    private readonly updates: SharedUpdates,
  ) {}

  async load(flight: Flight): Promise<void> {
    const { committer } = this;
    let lease: Lease | undefined;
    if (flight.reason === 'update') this.updates.started(flight);
    try {
      // A flight that starts fenced is one caller's own. It must not wait for the lease of the flight beside it.
      const claim = flight.fenced ? undefined : await this.link.claim(this.requestOf(flight));
      if (claim && 'lease' in claim) lease = claim.lease;
      else if (claim) {
        const { record } = claim;
        // The options would give the record the tags and the weight of the changed arguments.
        const change = flight.call.isLoadable() ? undefined : 'private';
        return committer.commit(
          flight,
          committer.evaluate(flight, { ok: true, result: record.result, change }, record),
        );
      }
    } catch (error) {
      this.hooks.storeFailed(error, flight);
    }
    if (flight.ended) this.settle(flight, lease, ABANDONED);
    else this.attempts.run(flight, (result) => this.settle(flight, lease, result));
  }

  async share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => this.hooks.storeFailed(error, call);
    if ('key' in change) this.updates.overwritten(change.key);
    try {
      await this.track(this.link.write(change, report));
    } catch (error) {
      report(error);
      throw error;
    }
  }

  close(): Promise<unknown> | undefined {
    const closing = this.link.close();
    return closing ? markHandled(this.track(Promise.resolve(closing))) : undefined;
  }

  private requestOf(flight: Flight): ClaimRequest {
    const { settings } = this;
    return {
      key: flight.key,
      reason: flight.reason,
      patience: timeoutOf(settings, flight.background) * (settings.retry.count + 1),
      isWanted: () => !flight.ended,
      report: (error) => this.hooks.storeFailed(error, flight),
      judge: (record, hasTag) => judgeRecord(settings, flight.call, record, hasTag),
    };
  }

  private async settle(flight: Flight, lease: Lease | undefined, result: LoadResult): Promise<void> {
    const evaluation = this.committer.evaluate(flight, result);
    const record = result.ok && evaluation.entry ? { ...evaluation.entry, followsOptions: true } : undefined;
    const outdates = !!record || evaluation.gone;
    try {
      if (flight.standing === 'superseded' || !outdates) lease?.release();
      // The store has the last word, since it knows of writes that this process has yet to hear of.
      else if (lease && !(await this.track(lease.commit(record)))) this.flights.fence(flight);
    } catch (error) {
      this.hooks.storeFailed(error, flight);
    }
    this.updates.ended(flight, outdates);
    this.committer.commit(flight, evaluation);
  }

  private async track<Result>(write: Promise<Result>): Promise<Result> {
    this.writes.add(write);
    try {
      return await write;
    } finally {
      this.writes.delete(write);
    }
  }
}
