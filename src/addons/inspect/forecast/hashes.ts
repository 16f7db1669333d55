import type { Key } from '../../../api/options.js';
import { hashOf } from '../../../core/entries/hash.js';

const WHOLE_KEY = 16_384;

/** `hashOf` alone would drop a number's fraction and the start of a long text, and so take many keys for one. */
export const fullHashOf = (key: Key): number =>
  hashOf(typeof key === 'string' || Number.isInteger(key) ? key : String(key), WHOLE_KEY);

/**
 * Undoes each step of `hashOf`, and so gives a number with that hash. A shadow cache holds no key, and hands this one to
 * eviction instead. Its ghosts then share buckets just as the real keys' do, which matters in a small cache.
 */
export function standInFor(hash: number): number {
  const mixed = Math.imul(hash ^ (hash >>> 13) ^ (hash >>> 26), 0xa5cb9243);
  return Math.imul(mixed ^ (mixed >>> 15) ^ (mixed >>> 30), 0xe8b2f51);
}
