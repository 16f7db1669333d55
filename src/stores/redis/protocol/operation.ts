import type { Key } from '../../../api/options.js';
import type { Change, ClaimRequest } from '../../../api/store.js';
import type { PackedRecord } from '../../serializer.js';

type Housekeeping = 'probe' | 'handshake' | 'register' | 'useLayout' | 'publish' | 'scan' | 'deleteIfVoid';

/** One step of a run of the script. A `Change` is one too, by its type. */
export interface Operation {
  readonly type: Change['type'] | 'claim' | 'renew' | 'release' | 'commit' | Housekeeping;
  readonly key?: Key | undefined;
  /** The key's digest, where it is known already. */
  readonly id?: string | undefined;
  /** The link whose operation it is. */
  readonly from?: string | undefined;
  readonly tags?: readonly string[] | undefined;
  /** The digest of the data set's version, as the link knows it. */
  readonly version?: string | undefined;
  readonly first?: boolean | undefined;
  /** Names a lease, and the record that is written under it. */
  readonly token?: string | undefined;
  readonly reason?: ClaimRequest['reason'] | undefined;
  /** The record that was there when the wait for another's lease began. */
  readonly seen?: string | undefined;
  readonly rejected?: string | undefined;
  readonly packed?: PackedRecord | undefined;
  /** It publishes nothing. */
  readonly silent?: boolean | undefined;
  /** What `announce` publishes. */
  readonly kind?: string | undefined;
}

export interface Reply {
  readonly outcome: string | undefined;
  readonly fields: string[];
  /** Added to a time of Redis's, it gives one on this clock that is no later. */
  readonly clockShift: number;
}

const WRITES = new Set(['set', 'invalidate', 'markStale', 'invalidateTag', 'clear', 'version']);

/** Whether the operation outdates something. Writes keep their order, and are made again if Redis loses them. */
export function isWrite({ type, reason, packed }: Operation): boolean {
  return WRITES.has(type) || reason === 'update' || (type === 'commit' && !packed);
}

/**
 * What makes up for a write that Redis may not have. A value is not sent again, since it could overwrite a newer one.
 * Removals can be, at any time and in any order.
 */
export function removalFor({ type, key, from, tags, version, first }: Operation): Operation {
  return { type: key === undefined || type === 'markStale' ? type : 'invalidate', key, from, tags, version, first };
}

/** How much of a script's time the operation takes. */
export const weightOf = ({ type, tags }: Operation): number => (type === 'scan' ? 100 : tags?.length || 1);

/** The weight of one run of the script, which then takes a few milliseconds. */
export const MAX_WEIGHT = 200;
