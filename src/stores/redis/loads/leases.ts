import type { ClaimRequest, Lease, StoreRecord } from '../../../api/store.js';
import { ignore } from '../../../core/host/promises.js';
import { Timer } from '../../../core/host/timer.js';
import { pack } from '../../serializer.js';
import type { StoreContext } from '../context.js';
import type { Partition } from '../partition/partition.js';
import { errorOf } from '../protocol/errors.js';
import type { Operation } from '../protocol/operation.js';

/** What a load needs of its wrapper's link. */
export interface Sender {
  readonly version: string | undefined;
  /** True once the wrapper or the store has been closed. */
  readonly isClosed: boolean;
  /** For each lease that the wrapper holds, the function that gives it up. Closing calls them all. */
  readonly leases: Set<() => Promise<unknown>>;
}

/** One load's request for a record or a lease. */
export interface Claim {
  readonly context: StoreContext;
  readonly partition: Partition;
  readonly request: ClaimRequest;
  readonly sender: Sender;
  /** The id of the link or namespace that skips this load's messages. */
  readonly from: string;
  /** The digest of the key. */
  readonly id: string;
  /** Names the lease, and the record that is written under it. */
  readonly token: string;
}

function operationOf(type: Operation['type'], { request: { key }, sender, from, id, token }: Claim): Operation {
  return { type, key, id, token, from, version: sender.version };
}

/** Never rejects. If Redis cannot be told, the lease runs out by itself. */
export function release(claim: Claim): Promise<unknown> {
  return claim.partition.send(operationOf('release', claim), 'urgent').catch(ignore);
}

/** For a load whose callers get its value, though not even this process keeps it. */
export const KEEP_NOTHING: Lease = { commit: async () => false, release: ignore };

/** For a load without a lease. Its value stays in this process. The wrapper has to know that of an update. */
export function loadAlone({ partition, request }: Claim): Lease {
  return {
    async commit(record) {
      if (record) partition.gapRecovery.stayedLocal(record.storedAt);
      if (request.reason === 'update') throw new Error('swr-memo: the value of an update could not be given to Redis');
      return true;
    },
    release: ignore,
  };
}

/** Resolves with whether the wrapper may keep the value, or with `undefined` if Redis could not be asked. */
async function commit(claim: Claim, record: StoreRecord | undefined, ticket?: string): Promise<boolean | undefined> {
  const { context, partition } = claim;
  const { key, reason, report, isForced } = claim.request;
  if (partition.isDown || context.closed) return undefined;
  try {
    const packed = pack(context.serializer, record, report);
    const unshared = record && !packed ? true : undefined;
    const operation: Operation = {
      ...operationOf('commit', claim),
      reason,
      packed,
      unshared,
      seen: ticket,
      isForced: isForced?.(),
    };
    // The commit of an update is a write, so it keeps its place among the others. No commit overtakes a write to its key.
    const isOrdered = reason === 'update' || partition.pendingWrites.has(key);
    const reply = await partition.send(operation, isOrdered ? 'ordered' : 'urgent');
    const { outcome } = reply;
    const error = errorOf(reply, context);
    if (error) report(error);
    if (!outcome) partition.gapRecovery.shared();
    else if (record && outcome === 'full') partition.gapRecovery.stayedLocal(record.storedAt);
    return outcome !== 'lost' && outcome !== 'repeated';
  } catch (error) {
    report(error);
    return undefined;
  }
}

/**
 * For a lease that Redis has granted. It is renewed until the load ends, or the wrapper or store is closed. Redis
 * gives an update a `ticket`, with which it can still commit when a later load has taken the lease.
 */
export function holdLease(claim: Claim, ticket: string | undefined): Lease {
  const { context, partition } = claim;
  const { leases } = claim.sender;
  const renewLater = () => new Timer(renew, context.lease / 3, false);
  let renewal = renewLater();
  let isRenewing = false;

  async function renew(): Promise<void> {
    renewal = renewLater();
    if (isRenewing) return;
    isRenewing = true;
    const reply = await partition.send({ ...operationOf('renew', claim), seen: ticket }, 'urgent').catch(ignore);
    isRenewing = false;
    if (reply?.outcome === 'lost') renewal.cancel();
  }

  function giveUp(): Promise<unknown> {
    leases.delete(giveUp);
    renewal.cancel();
    return release(claim);
  }

  leases.add(giveUp);
  return {
    removesOlder: true,
    async commit(record) {
      const isHeld = leases.delete(giveUp);
      const mayKeep = isHeld ? await commit(claim, record, ticket) : undefined;
      renewal.cancel();
      if (mayKeep !== undefined) return mayKeep;
      if (isHeld) release(claim);
      return loadAlone(claim).commit(record);
    },
    release() {
      if (leases.has(giveUp)) giveUp();
    },
  };
}

/**
 * For a load that has run out of patience with the lease's holder. Both loads run, and the first to end commits under
 * the holder's token. That is safe, because any write since the holder began has ended its lease. Taking the lease away
 * instead would mean that a slow load is never stored.
 */
export function shareLease(claim: Claim, holder: string): Lease {
  return {
    async commit(record) {
      await commit({ ...claim, token: holder }, record);
      return true;
    },
    release: ignore,
  };
}
