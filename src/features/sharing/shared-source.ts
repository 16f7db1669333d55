import type { Key } from '../../api/options.js';
import type { Change, Lease, StoreLink, StoreRecord } from '../../api/store.js';
import { type LoadResult, runAttempts } from '../../core/attempts/retry.js';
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

export interface SharedSource {
  /** The writes to the store that have not finished. */
  readonly writes: ReadonlySet<Promise<unknown>>;
  /** Loads the flight, and commits its result. */
  load(flight: Flight): void;
  /** Tells the store of a change that was made in this process. */
  share(change: Change, call?: Call): Promise<void>;
  /** The running updates will not reach the store, so their keys are invalidated while that is still possible. */
  giveUpUpdates(): void;
  /** Returns a promise if the store has work left to finish. */
  close(): Promise<unknown> | undefined;
}

/**
 * Answers a flight from the store, or runs the function under the store's lease. If the store fails, the load goes on
 * without it.
 */
export function shareThrough(core: Core, link: StoreLink): SharedSource {
  const { reporter, flights } = core;
  const writes = new Set<Promise<unknown>>();
  /** The flights whose claim may yet bring a record. */
  const reading = new SetsByKey<Key, Flight>();
  /** The running updates whose result the store is still to be given. */
  const unshared = new Set<Flight>();

  async function load(flight: Flight): Promise<void> {
    let lease: Lease | undefined;
    if (flight.purpose === 'update') unshared.add(flight);
    else reading.add(flight.key, flight);
    try {
      const [request, accepts] = requestOf(core, flight);
      // A flight that starts fenced is one caller's own. It must not wait for the lease of the flight beside it.
      const claim = flight.mayStore ? await link.claim(request) : undefined;
      if (claim && 'lease' in claim) lease = claim.lease;
      else if (claim && accepts(claim.record)) {
        const { record } = claim;
        // The options would give the record the tags and the weight of the changed arguments.
        const change = flight.call.isLoadable() ? undefined : 'private';
        return commit(core, flight, evaluate(core, flight, { ok: true, result: record.result, change }, record));
      }
    } catch (error) {
      reporter.storeFailed(error, flight);
    } finally {
      reading.delete(flight.key, flight);
    }
    if (flight.ended) settle(flight, lease, ABANDONED);
    else runAttempts(core, flight, (result) => settle(flight, lease, result));
  }

  /** The store has the last word, since it knows of writes that this process has yet to hear of. */
  async function settle(flight: Flight, lease: Lease | undefined, result: LoadResult): Promise<void> {
    const evaluation = evaluate(core, flight, result);
    const record = recordOf(flight, evaluation);
    const isNews = !!record || effectOnOlder(flight, evaluation) === 'invalidate';
    const isUnsharedUpdate = unshared.delete(flight);
    const holdsLease = lease && flight.standing === 'current' && flight.purpose !== 'update';
    let answer: StoreAnswer | undefined;
    if (isNews && isUnsharedUpdate) answer = await offerUpdate(flight, lease, record);
    else if (isNews && holdsLease) answer = await offer(flight, lease, record);
    else {
      release(flight, lease);
      if (isUnsharedUpdate && flights.isPendingUpdate(flight)) await write('markStale', flight);
    }
    evaluation.isRefused = answer === 'refused';
    commit(core, flight, evaluation);
  }

  /** If the store does not get an update's value, it loses the old one. */
  async function offerUpdate(update: Flight, lease?: Lease, record?: StoreRecord): Promise<StoreAnswer> {
    const answer = lease ? await offer(update, lease, record) : 'unreachable';
    const keepsOlder = answer === 'refused' && !lease?.removesOlder && flights.isPendingUpdate(update);
    if (answer === 'unreachable' || keepsOlder) await write('invalidate', update);
    // A claim that is under way may have read the old record already.
    for (const reader of reading.get(update.key)) flights.fence(reader);
    return answer;
  }

  async function offer(flight: Flight, lease: Lease, record: StoreRecord | undefined): Promise<StoreAnswer> {
    try {
      return (await track(lease.commit(record))) ? 'accepted' : 'refused';
    } catch (error) {
      reporter.storeFailed(error, flight);
      return 'unreachable';
    }
  }

  function release(flight: Flight, lease: Lease | undefined): void {
    try {
      lease?.release();
    } catch (error) {
      reporter.storeFailed(error, flight);
    }
  }

  async function share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => reporter.storeFailed(error, call);
    try {
      await track(link.write(change, report));
    } catch (error) {
      report(error);
      throw error;
    }
  }

  function write(type: 'invalidate' | 'markStale', { key, call }: Flight): Promise<void> {
    return share({ type, key }, call).catch(ignore);
  }

  async function track<Result>(pending: Promise<Result>): Promise<Result> {
    writes.add(pending);
    try {
      return await pending;
    } finally {
      writes.delete(pending);
    }
  }

  function giveUpUpdates(): void {
    for (const update of unshared) write('invalidate', update);
    unshared.clear();
  }

  function close(): Promise<unknown> | undefined {
    giveUpUpdates();
    const closing = link.close();
    return closing ? markHandled(track(Promise.resolve(closing))) : undefined;
  }

  return { writes, load, share, giveUpUpdates, close };
}
