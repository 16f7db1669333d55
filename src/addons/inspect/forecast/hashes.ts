import type { Key } from '../../../api/options.js';
import { hashOf } from '../../../core/entries/hash.js';

const WHOLE_KEY = 16_384;

/** `hashOf` alone would drop a number's fraction and the start of a long text, and so take many keys for one. */
export const fullHashOf = (key: Key): number =>
  hashOf(typeof key === 'string' || Number.isInteger(key) ? key : String(key), WHOLE_KEY);

/**
 * Returns a number that `hashOf` maps to this hash.
 *
 * Eviction asks for an entry's key, and hashes it to pick the bucket of its ghost. A shadow cache keeps no keys, which
 * may be large. Any other stand-in would land in another bucket than the real key, so other ghosts would be forgotten.
 * In a cache of up to some hundred entries, that moves the hit rate by as much as 0.1.
 *
 * The steps are those of `hashOf`, undone from last to first. Each factor is the inverse of one there, modulo 2³².
 * If `hashOf` changes and this does not, the test of loops in predictions.test.ts fails.
 */
export function standInFor(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 13) ^ (hash >>> 26), 0xa5cb9243);
  return Math.imul(mixed ^ (mixed >>> 15) ^ (mixed >>> 30), 0xe8b2f51);
}
