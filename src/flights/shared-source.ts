import type { Change, Lease, StoreLink } from '../api/store.js';
import { type Attempts, timeoutOf } from '../attempts/retry.js';
import { quiet } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Hooks } from '../reports/hooks.js';
import type { Committer } from './commit.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';
import { judgeRecord } from './judge-record.js';
import type { Source } from './source.js';

/** Answers a flight from the store, or runs it under the store's lease. A store that fails is done without. */
export class SharedSource implements Source {
  readonly writes = new Set<Promise<unknown>>();

  constructor(
    private readonly link: StoreLink,
    private readonly settings: Settings,
    private readonly hooks: Hooks,
    private readonly flights: Flights,
    private readonly attempts: Attempts,
    private readonly committer: Committer,
  ) {}

  async load(flight: Flight): Promise<void> {
    const committer = this.committer;
    const report = (error: unknown): void => this.hooks.storeFailed(error, flight);
    let lease: Lease | undefined;

    try {
      const claim = await this.link.claim({
        key: flight.key,
        reason: flight.reason,
        patience: timeoutOf(this.settings, flight.background) * (this.settings.retry.count + 1),
        isWanted: () => !flight.ended,
        report,
        judge: (record, hasTag) => judgeRecord(this.settings, flight.call, record, hasTag),
      });
      if ('lease' in claim) lease = claim.lease;
      else {
        flight.isPrivate = !flight.call.isLoadable();
        return committer.commit(flight, committer.evaluate(flight, true, claim.record.result, claim.record));
      }
    } catch (error) {
      report(error);
    }

    const settle = async (ok: boolean, result: unknown): Promise<void> => {
      const evaluation = committer.evaluate(flight, ok, result);
      const record = ok && evaluation.entry ? { ...evaluation.entry, followsOptions: true } : undefined;
      try {
        if (!record && !evaluation.gone) lease?.release();
        // The store has the last word, as it knows of writes that this process has yet to hear of.
        else if (lease && !(await this.track(lease.commit(record)))) this.flights.fence(flight);
      } catch (error) {
        report(error);
      }
      committer.commit(flight, evaluation);
    };

    if (flight.ended) settle(false, undefined);
    else this.attempts.run(flight, settle);
  }

  async share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => this.hooks.storeFailed(error, call);
    try {
      await this.track(this.link.write(change, report));
    } catch (error) {
      report(error);
      throw error;
    }
  }

  close(): Promise<unknown> | undefined {
    const closing = this.link.close();
    return closing ? quiet(this.track(Promise.resolve(closing))) : undefined;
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
