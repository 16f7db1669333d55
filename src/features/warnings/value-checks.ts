import { IDENTITY, kindOf } from '../../core/keys/kinds.js';

/**
 * Says what the value is, if it can be read only once. It calls none of the value's methods. Each test needs a property
 * that is no function, since an RPC client answers every property with one.
 */
export function oneShotName(value: Record<PropertyKey, unknown>): string | undefined {
  if (/(Iterator|Generator)]$/.test(Object.prototype.toString.call(value))) return 'an iterator';
  if (typeof value.locked === 'boolean' && value.getReader) return 'a stream';
  // A socket is a stream too, but it is cached in order to be shared.
  if (typeof value.readable === 'boolean' && value.pipe && !value.connect) return 'a stream';
  return typeof value.bodyUsed === 'boolean' && value.body && value.clone ? 'a Response' : undefined;
}

/** Built-ins go by their kind, so that a Date of another realm or of fake timers is still a Date. */
function classOf(value: object): string {
  const kind = kindOf(value);
  return kind === IDENTITY ? value.constructor?.name : kind.type;
}

function partsOf(value: object): unknown[] {
  if (ArrayBuffer.isView(value)) return [];
  return /^(Map|Set)$/.test(classOf(value)) ? [...(value as Set<unknown>)] : Object.values(value);
}

/** The name of a class that some part of the original has, and the same part of the copy does not. */
export function lostClass(original: unknown, copy: unknown): string | undefined {
  // A Map visits what is added during the loop, and visits each part once.
  const pairs = new Map([[original, copy]]);
  for (const [part, copied] of pairs) {
    if (typeof part !== 'object' || !part || !copied) continue;
    if (classOf(part) !== classOf(copied)) return classOf(part);
    const copies = partsOf(copied as object);
    for (const [index, inner] of partsOf(part).entries()) pairs.set(inner, copies[index]);
  }
  return undefined;
}
