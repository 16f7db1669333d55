import type { Key } from '../../api/options.js';
import type { Change, ClaimRequest, Lease, StoreLink, StoreRecord } from '../../api/store.js';
import type { Attempts, LoadResult } from '../../core/attempts/retry.js';
import type { Timeouts } from '../../core/attempts/timeouts.js';
import { asStale } from '../../core/entries/new-entry.js';
import type { Table } from '../../core/entries/table.js';
import type { Committer } from '../../core/flights/commit.js';
import type { Evaluation } from '../../core/flights/evaluation.js';
import { ABANDONED, type Flight } from '../../core/flights/flight.js';
import type { Flights } from '../../core/flights/flights.js';
import type { Source } from '../../core/flights/source.js';
import type { Updates } from '../../core/flights/updates.js';
import { ignore, markHandled } from '../../core/host/promises.js';
import { SetsByKey } from '../../core/host/sets-by-key.js';
import type { Call } from '../../core/keys/call.js';
import type { Settings } from '../../core/options/settings.js';
import type { Hooks } from '../../core/reports/hooks.js';
import { fits, judgeRecord } from './judge-record.js';
import { NewerRecord } from './newer-record.js';

function recordOf(flight: Flight, { ok, entry }: Evaluation): StoreRecord | undefined {
  if (!ok || !entry) return undefined;
  return { ...(flight.standing === 'superseded' ? asStale(entry) : entry), followsOptions: true };
}

/**
 * Answers a flight from the store, or runs the function under the store's lease. If the store fails, the load goes on
 * without it.
 */
export class SharedSource implements Source {
  readonly writes = new Set<Promise<unknown>>();
  /** The flights whose claim may yet bring a record. */
  private readonly reading = new SetsByKey<Key, Flight>();
  /** The running updates whose result the store is still to be given. */
  private readonly unshared = new Set<Flight>();

  constructor(
    private readonly link: StoreLink,
    private readonly settings: Settings,
    private readonly timeouts: Timeouts,
    private readonly hooks: Hooks,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly updates: Updates,
    private readonly attempts: Attempts,
    private readonly committer: Committer,
  ) {}

  async load(flight: Flight): Promise<void> {
    const { committer } = this;
    let lease: Lease | undefined;
    if (flight.reason === 'update') this.unshared.add(flight);
    else this.reading.add(flight.key, flight);
    try {
      const newer = this.demandOf(flight);
      // A flight that starts fenced is one caller's own. It must not wait for the lease of the flight beside it.
      const claim = flight.mayStore ? await this.link.claim(this.requestOf(flight, newer)) : undefined;
      if (claim && 'lease' in claim) lease = claim.lease;
      // A store need not call `judge`, so the demand is checked here too.
      else if (claim && newer?.accepts(claim.record) !== false && this.mayAnswer(flight, claim.record)) {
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
    } finally {
      this.reading.delete(flight.key, flight);
    }
    if (flight.ended) this.settle(flight, lease, ABANDONED);
    else this.attempts.run(flight, (result) => this.settle(flight, lease, result));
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

  /** The running updates will not reach the store, so their keys are invalidated while that is still possible. */
  giveUpUpdates(): void {
    for (const update of this.unshared) this.invalidate(update);
    this.unshared.clear();
  }

  close(): Promise<unknown> | undefined {
    this.giveUpUpdates();
    const closing = this.link.close();
    return closing ? markHandled(this.track(Promise.resolve(closing))) : undefined;
  }

  private demandOf({ key, reason, isForced }: Flight): NewerRecord | undefined {
    const { table } = this;
    const slot = isForced && reason === 'refresh' && table.find(key);
    return slot ? new NewerRecord(table.timesOf(slot).storedAt, this.settings.refreshCooldown) : undefined;
  }

  /**
   * A stale record is refreshed only once it has become an entry. So one that is too heavy for that is a miss. So is one
   * that is too old for its caller, if a write has overtaken the flight.
   */
  private mayAnswer({ call, isForced, standing, since }: Flight, record: StoreRecord): boolean {
    const { settings } = this;
    const isStale = Date.now() >= record.staleAt;
    if (isStale && !fits(settings, call, record)) return false;
    const isTooOld = isForced ? isStale : Date.now() >= record.storedAt + settings.waitAfter;
    return !isTooOld || (standing === 'current' && this.flights.tagLog.firstAfter(since, record.tags) === Infinity);
  }

  private requestOf(flight: Flight, newer: NewerRecord | undefined): ClaimRequest {
    const { settings } = this;
    return {
      key: flight.key,
      reason: flight.reason,
      patience: this.timeouts.of(flight.background) * (settings.retry.count + 1),
      isWanted: () => !flight.ended,
      report: (error) => this.hooks.storeFailed(error, flight),
      isForced: () => flight.isForced,
      judge: (record, hasTag) => {
        if (newer?.accepts(record) === false) return undefined;
        const judged = judgeRecord(settings, flight.call, record, hasTag);
        return judged && this.mayAnswer(flight, judged) ? judged : undefined;
      },
    };
  }

  private async settle(flight: Flight, lease: Lease | undefined, result: LoadResult): Promise<void> {
    const evaluation = this.committer.evaluate(flight, result);
    const record = recordOf(flight, evaluation);
    const outdates = !!record || evaluation.gone || (result.ok && flight.isForced);
    if (this.unshared.delete(flight) && (result.ok || evaluation.gone)) {
      evaluation.isRefused = (await this.shareUpdate(flight, lease, record)) === false;
    } else if (lease && flight.standing === 'current' && flight.reason !== 'update' && outdates) {
      // The store has the last word, since it knows of writes that this process has yet to hear of.
      evaluation.isRefused = (await this.commit(flight, lease, record)) === false;
    } else this.release(flight, lease);
    this.committer.commit(flight, evaluation);
  }

  /** The rule of `Updates`, for the store: if it does not get the new value, it loses the old one. */
  private async shareUpdate(update: Flight, lease?: Lease, record?: StoreRecord): Promise<boolean | undefined> {
    const isAccepted = lease && (await this.commit(update, lease, record));
    const mayHoldOlder =
      isAccepted === undefined || (!isAccepted && !lease?.removesOlder && this.updates.isPending(update));
    if (mayHoldOlder) await this.invalidate(update);
    // A claim that is under way may have read the old record already.
    for (const reader of this.reading.get(update.key)) this.flights.fence(reader);
    return isAccepted;
  }

  /** Resolves with whether the store has accepted the result, or with `undefined` if it could not be asked. */
  private async commit(flight: Flight, lease: Lease, record: StoreRecord | undefined): Promise<boolean | undefined> {
    try {
      return !!(await this.track(lease.commit(record)));
    } catch (error) {
      this.hooks.storeFailed(error, flight);
      return undefined;
    }
  }

  private release(flight: Flight, lease: Lease | undefined): void {
    try {
      lease?.release();
    } catch (error) {
      this.hooks.storeFailed(error, flight);
    }
  }

  private invalidate({ key, call }: Flight): Promise<void> {
    return this.share({ type: 'invalidate', key }, call).catch(ignore);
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
