import type { Key } from '../../../api/options.js';
import type { Change, ClaimRequest } from '../../../api/store.js';
import type { PackedRecord } from '../../serializer.js';

type Housekeeping = 'probe' | 'handshake' | 'register' | 'useLayout' | 'publish' | 'scan' | 'deleteIfVoid';

/** One step in a run of the script. Each `Change` is an operation too. */
export interface Operation {
  readonly type: Change['type'] | 'claim' | 'renew' | 'release' | 'commit' | Housekeeping;
  readonly key?: Key | undefined;
  /** The key's digest, where it is known already. */
  readonly id?: string | undefined;
  /** The id of the link or namespace that skips this operation's message. */
  readonly from?: string | undefined;
  readonly tags?: readonly string[] | undefined;
  /** The digest of the data set's version, as the link knows it. */
  readonly version?: string | undefined;
  /** For `version`: this is the process's first reading. */
  readonly first?: boolean | undefined;
  /** Names a lease, and the record that is written under it. */
  readonly token?: string | undefined;
  readonly reason?: ClaimRequest['reason'] | undefined;
  /**
   * For `claim`, the id of the record that was there at first. For an update's `renew` and `commit`, the ticket that
   * its claim was given. For `register`, the layout that the sender knows.
   */
  readonly seen?: string | undefined;
  /** For `claim`, the id of a record that the reader cannot use. */
  readonly rejected?: string | undefined;
  readonly packed?: PackedRecord | undefined;
  /** For `commit`: the old value is bad, so other processes are to drop it. */
  readonly isForced?: boolean | undefined;
  /** For `commit`: the serializer has refused the value. */
  readonly unshared?: true | undefined;
  /** If true, the operation publishes no message. */
  readonly silent?: boolean | undefined;
  /** For `publish`, the kind of message. */
  readonly kind?: string | undefined;
}

export interface Reply {
  readonly outcome: string | undefined;
  readonly fields: string[];
  /** Add this to a time on Redis's clock to get one on this process's clock. The result errs on the early side. */
  readonly clockShift: number;
}

const WRITES = new Set(['set', 'invalidate', 'markStale', 'invalidateTag', 'clear', 'version']);

/** Whether the operation outdates something. Writes keep their order, and are replayed if Redis loses them. */
export function isWrite({ type, reason, packed }: Operation): boolean {
  return WRITES.has(type) || reason === 'update' || (type === 'commit' && !packed);
}

/**
 * Returns the operation to replay for a write that Redis may lack. A value is never sent again, since it could
 * overwrite a newer one. Its key is invalidated instead, which is safe at any time and in any order.
 */
export function removalFor({ type, key, from, tags, version, first }: Operation): Operation {
  return { type: key === undefined || type === 'markStale' ? type : 'invalidate', key, from, tags, version, first };
}

/** Roughly how much of Redis's time the operation takes, where a simple one has 1. */
export const weightOf = ({ type, tags }: Operation): number => (type === 'scan' ? 100 : tags?.length || 1);

/** The most weight in one run of the script. It keeps a run from blocking Redis for more than a few milliseconds. */
export const MAX_WEIGHT = 200;
