import type { Key } from '../../api/options.js';

/**
 * A cheap hash of the key's last `length` characters. A collision costs speed or hits, and never gives a wrong result.
 */
export function hashOf(key: Key, length = 1024): number {
  const text = typeof key === 'string' ? key : '';
  let hash = text ? 0 : Math.imul((key as number) ^ ((key as number) / 2 ** 32), 0x9e3779b1);
  for (let index = Math.max(text.length - length, 0); index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x9e3779b1);
  }
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 13);
}
