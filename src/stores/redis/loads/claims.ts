import type { Key } from '../../../api/options.js';
import type { StoreLink, StoreRecord } from '../../../api/store.js';
import { fullError } from '../protocol/errors.js';
import type { Reply } from '../protocol/operation.js';
import { decodeRecord } from '../protocol/records.js';
import { Sleep } from '../sleep.js';
import { type Claim, holdLease, KEEP_NOTHING, loadAlone, release, shareLease } from './leases.js';

/** A claim loads alone once this many holders of the lease have failed. Taking turns would add up their delays. */
const MAX_HOLDERS = 3;
/** A claim loads alone once it has rejected more records than this. Another release is then replacing each one. */
const MAX_REJECTIONS = 3;
/** How long a wrapper with no `timeout` waits for another process's load. */
const DEFAULT_PATIENCE = 30_000;
// A waiting claim asks again at these intervals, since the message that ends its wait may be lost.
const POLL_WITH_SUBSCRIPTION = 1000;
const POLL_WITHOUT_SUBSCRIPTION = 100;
const MAX_POLLS_PER_MILLISECOND = 10;

/** Returns the record as the wrapper's own options see it, or `undefined` if it is unreadable, rejected or expired. */
function judgedRecord(reply: Reply, { context, request }: Claim): StoreRecord | undefined {
  try {
    const { record, hasTag } = decodeRecord(context.serializer, reply);
    const judged = request.judge ? request.judge(record, hasTag) : record;
    return judged && Date.now() < judged.expiresAt ? judged : undefined;
  } catch (error) {
    request.report(error);
    return undefined;
  }
}

/** A claim's wait for the holder of the lease. */
class Wait extends Sleep {
  /** The holder could not serialize its value. The next holder will hardly do better, so the claim waits no more. */
  isLast = false;
}

/** The loads of one name that are asking Redis for a record or a lease. */
export class Claims {
  private sleeps = new Map<Key, Wait[]>();

  constructor(private readonly isSubscribed: () => boolean) {}

  /** Resolves with a record or a lease. Where Redis cannot give either, the lease is one to load alone. */
  async claim(claim: Claim): ReturnType<StoreLink['claim']> {
    const { partition, request, sender, from, id, token } = claim;
    const { key, reason } = request;
    const lane = reason === 'update' ? 'ordered' : 'reads';
    const giveUpAt = performance.now() + (request.patience < Infinity ? request.patience : DEFAULT_PATIENCE);
    let holders: Set<string> | undefined;
    /** The id of the record that the first reply showed, or '' if there was none. */
    let seen: string | undefined;
    let rejected: string | undefined;
    let rejections = 0;
    let mayWait = true;
    let sleep: Wait | undefined;

    try {
      // Only earlier writes matter here. A later write fences this load in the wrapper.
      const earlierWrites = lane === 'reads' && partition.pendingWrites.waitFor(key);
      if (earlierWrites) await earlierWrites;

      while (!partition.isDown && !sender.isClosed && request.isWanted()) {
        mayWait &&= !sleep?.isLast;
        // The message that ends a wait can arrive before the reply that begins it, so the claim listens first.
        sleep = this.listen(key, sleep);
        const { version } = sender;
        const operation = { type: 'claim', key, id, token, from, version, reason, seen, rejected } as const;
        const reply = await partition.send(operation, lane);
        const { outcome, fields } = reply;
        if (outcome === 'lease' || outcome === 'repeated') {
          if (!sender.isClosed) return { lease: holdLease(claim, fields[0]) };
          await release(claim);
          break;
        }
        if (outcome === 'full') throw fullError();
        const [recordId, holder, leaseLeft, isShareable] = fields;
        seen ??= recordId;

        if (outcome === 'record') {
          const record = judgedRecord(reply, claim);
          // A refresh takes a stale record only if another process has loaded it since this claim began.
          if (record && (reason === 'miss' || recordId !== seen || Date.now() < record.staleAt)) return { record };
          if (++rejections > MAX_REJECTIONS) break;
          // Redis passes over this record from now on, so the next reply is a lease, a wait or a newer record.
          rejected = recordId;
        } else {
          const patience = giveUpAt - performance.now();
          if (patience <= 0 && isShareable) return { lease: shareLease(claim, holder) };
          holders ??= new Set();
          if (!mayWait || patience <= 0 || holders.add(holder).size > MAX_HOLDERS) break;
          request.onWait?.();
          await sleep.wait(Math.min(+leaseLeft + 1, patience, this.pollInterval()), true);
        }
      }
    } catch (error) {
      request.report(error);
      // The pending write may be a sibling's `set`, and no message would replace what this load keeps.
      if (lane === 'reads' && partition.pendingWrites.has(key)) return { lease: KEEP_NOTHING };
    } finally {
      if (sleep) this.forget(key, sleep);
    }
    return { lease: loadAlone(claim) };
  }

  /** Makes the claims that wait for the key ask Redis again. Without a key, it wakes them all. */
  wake(key?: Key, isUnshared = false): void {
    for (const waiting of key === undefined ? this.sleeps.values() : [this.sleeps.get(key) ?? []]) {
      for (const sleep of waiting) {
        sleep.isLast ||= isUnshared;
        sleep.interrupt();
      }
    }
  }

  /** Returns a sleep that `wake` interrupts. It takes the place of the claim's `previous` one. */
  private listen(key: Key, previous: Wait | undefined): Wait {
    if (previous) this.forget(key, previous);
    const sleep = new Wait();
    this.sleeps.set(key, [...(this.sleeps.get(key) ?? []), sleep]);
    return sleep;
  }

  private forget(key: Key, sleep: Wait): void {
    const waiting = this.sleeps.get(key) as Wait[];
    if (waiting.length > 1) waiting.splice(waiting.indexOf(sleep), 1);
    else if (this.sleeps.size > 1) this.sleeps.delete(key);
    // Deleting the last key makes V8 rebuild the Map, which costs more than a new one.
    else this.sleeps = new Map();
  }

  private pollInterval(): number {
    const least = this.isSubscribed() ? POLL_WITH_SUBSCRIPTION : POLL_WITHOUT_SUBSCRIPTION;
    return Math.max(least, Math.ceil(this.sleeps.size / MAX_POLLS_PER_MILLISECOND));
  }
}
