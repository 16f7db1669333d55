import type { ClaimRequest, Lease } from '../../../api/store.js';
import { ignore, quiet } from '../../../host/promises.js';
import { Timer } from '../../../host/timer.js';
import { pack } from '../../serializer.js';
import type { StoreContext } from '../context.js';
import type { Partition } from '../partition/partition.js';
import { errorOf } from '../protocol/errors.js';
import type { Operation } from '../protocol/operation.js';

/** A link, as its operations name it. */
export interface Sender {
  readonly id: string;
  readonly version: string | undefined;
}

/** One load's dealings with Redis. */
export interface Claim {
  readonly context: StoreContext;
  readonly partition: Partition;
  readonly request: ClaimRequest;
  readonly sender: Sender;
  readonly id: string;
  readonly token: string;
}

function operationOf(type: Operation['type'], { request: { key }, sender, id, token }: Claim): Operation {
  return { type, key, id, token, from: sender.id, version: sender.version };
}

function release(claim: Claim): void {
  // If this fails, the lease runs out by itself.
  if (!claim.context.closed) quiet(claim.partition.send(operationOf('release', claim), 'urgent'));
}

/** For a load that Redis knows nothing of. Its value stays here, but an update still has to reach the others. */
export function loadAlone(claim: Claim): Lease {
  const { context, partition, request } = claim;
  return {
    async commit(record) {
      if (record) partition.gapRecovery.stayedLocal(record.storedAt);
      if (request.reason !== 'update' || context.closed) return true;
      const removal = operationOf('invalidate', claim);
      if (partition.isDown) partition.retryLater(removal);
      else await partition.send(removal).catch(request.report);
      return true;
    },
    release: ignore,
  };
}

/** Resolves with Redis's verdict, or with `undefined` if Redis could not be told. */
async function commit(claim: Claim, record: Parameters<Lease['commit']>[0]): Promise<boolean | undefined> {
  const { context, partition } = claim;
  const { reason, report } = claim.request;
  if (partition.isDown || context.closed) return undefined;
  try {
    const packed = pack(context.serializer, record, report);
    const operation = { ...operationOf('commit', claim), reason, packed };
    // That of an update keeps its place among the writes.
    const reply = await partition.send(operation, reason === 'update' ? 'ordered' : 'urgent');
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

/** A lease that Redis has granted. It is renewed until the load ends. */
export function holdLease(claim: Claim): Lease {
  const { context, partition } = claim;
  const renewLater = () => new Timer(renew, context.lease / 3, false);
  let renewal = renewLater();
  let isRenewing = false;

  async function renew(): Promise<void> {
    if (context.closed) return;
    renewal = renewLater();
    if (isRenewing) return;
    isRenewing = true;
    const reply = await partition.send(operationOf('renew', claim), 'urgent').catch(ignore);
    isRenewing = false;
    if (reply?.outcome === 'lost') renewal.cancel();
  }

  function giveUp(): void {
    renewal.cancel();
    release(claim);
  }

  return {
    async commit(record) {
      const verdict = await commit(claim, record);
      renewal.cancel();
      if (verdict !== undefined) return verdict;
      giveUp();
      return loadAlone(claim).commit(record);
    },
    release: giveUp,
  };
}

/**
 * For a load beside a holder that takes too long. Whichever ends first commits under the holder's lease, which every
 * write since both began has voided. Taking the lease away would let a slow load never be stored at all.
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
