import type { Key } from '../api/options.js';
import { identityOf } from './identity.js';
import { sha256 } from './sha256.js';

// An encoded key starts with OPAQUE, and a string that stands for itself never does. In the encoding every value
// marks its own end, so the text can be read back in one way only. Shared records are found by this text:
// it is part of their format.
const OPAQUE = '\0';
/** V8 hashes longer strings by length alone, which would make a Map of them a list. */
const MAX_HASHED_LENGTH = 16_383;
const MAX_LENGTH = 4 * 2 ** 20;
const MAX_DEPTH = 100;

interface Walk {
  ancestors: object[];
  /** Whether the key has to mean the same in another process. */
  portable: boolean;
}

function refuseKey(cause: string, { ancestors }: Walk): never {
  // A cycle shows as one of the limits, so the common case never has to look for it.
  const cyclic = new Set(ancestors).size < ancestors.length;
  throw new TypeError(
    `swr-memo: the arguments ${cyclic ? 'contain a cycle' : cause}; use the key option to say what identifies a call`,
  );
}

function checkLength(length: number, walk: Walk): void {
  if (length > MAX_LENGTH) refuseKey('make a key over 4 MiB', walk);
}

const quote = (text: string): string => `${text.length}"${text}`;

function encodeIdentity(value: object | symbol, walk: Walk): string {
  const registered = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
  if (registered !== undefined) return `@${quote(registered)}`;
  if (walk.portable) refuseKey('hold something compared by identity, which a store cannot share', walk);
  return `#${identityOf(value)},`;
}

function encodeBytes(bytes: Uint8Array, walk: Walk): string {
  checkLength(bytes.length, walk);
  let text = '';
  for (let start = 0; start < bytes.length; start += 4096) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + 4096));
  }
  return quote(text);
}

/** Subclasses fall to identity, since they may hold state that cannot be seen. */
function encodeOpaque(value: object, prototype: object, walk: Walk): string {
  // Fake timers put a subclass in the place of Date.
  if (prototype === Date.prototype || prototype === Object.getPrototypeOf(Date.prototype)) return `Date(${+value})`;
  if (prototype === ArrayBuffer.prototype) return `Bytes${encodeBytes(new Uint8Array(value as ArrayBuffer), walk)}`;
  const type = prototype.constructor?.name;
  if (prototype === (globalThis as unknown as Record<string, typeof Object>)[type]?.prototype) {
    if (/^(RegExp|URL|URLSearchParams)$/.test(type)) return `${type}(${quote(`${value}`)})`;
    if (ArrayBuffer.isView(value) && type !== 'DataView') {
      return `${type}(${encodeBytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), walk)})`;
    }
  }
  return encodeIdentity(value, walk);
}

function appendProperties(start: string, object: Record<PropertyKey, unknown>, walk: Walk): string {
  let text = `${start}{`;
  for (const name of Object.keys(object).sort()) text = append(text + quote(name), object[name], walk);
  const symbols = Object.getOwnPropertySymbols(object);
  if (symbols.length > 1) symbols.sort((a, b) => (encodeIdentity(a, walk) < encodeIdentity(b, walk) ? -1 : 1));
  for (const symbol of symbols) text = append(text + encodeIdentity(symbol, walk), object[symbol], walk);
  return `${text}}`;
}

function appendObject(start: string, object: object, walk: Walk): string {
  const prototype = Object.getPrototypeOf(object);
  // The last test knows Object.prototype of another realm, as Array.isArray(prototype) knows Array.prototype.
  const plain = prototype === Object.prototype || !prototype || Object.hasOwn(prototype, 'isPrototypeOf');
  const list = !plain && Array.isArray(object) && Array.isArray(prototype);
  if (!plain && !list && prototype !== Map.prototype && prototype !== Set.prototype) {
    return start + encodeOpaque(object, prototype, walk);
  }
  if (walk.ancestors.push(object) > MAX_DEPTH) refuseKey('are nested over 100 levels deep', walk);
  let text = start;
  if (plain) {
    text = appendProperties(text, object as Record<PropertyKey, unknown>, walk);
  } else if (list) {
    checkLength(object.length, walk);
    text += '[';
    for (let index = 0; index < object.length; index++) {
      text = index in object ? append(text, object[index], walk) : `${text}_`;
    }
    text += ']';
  } else {
    text += object instanceof Map ? 'Map[' : 'Set[';
    (object as Map<unknown, unknown>).forEach((value, key) => {
      text = append(object instanceof Map ? append(text, key, walk) : text, value, walk);
    });
    text += ']';
  }
  walk.ancestors.pop();
  return text;
}

function append(start: string, value: unknown, walk: Walk): string {
  let text: string;
  if (typeof value === 'string') text = start + quote(value);
  else if (typeof value === 'object' && value) text = appendObject(start, value, walk);
  else if (typeof value === 'function' || typeof value === 'symbol') text = start + encodeIdentity(value, walk);
  else text = `${start}${Object.is(value, -0) ? '-0' : value}${typeof value === 'bigint' ? 'n,' : ','}`;
  checkLength(text.length, walk);
  return text;
}

/** The key of an argument list. Two lists get the same key exactly when they are equal under the documented rules. */
export function keyOf(args: readonly unknown[], portable: boolean): Key {
  let count = args.length;
  while (count > 0 && args[count - 1] === undefined) count--;
  if (count === 1) {
    const only = args[0];
    if (typeof only === 'string' && only.length <= MAX_HASHED_LENGTH && only[0] !== OPAQUE) return only;
    if (typeof only === 'number' && !Number.isNaN(only) && !Object.is(only, -0)) return only;
  }
  const walk: Walk = { ancestors: [], portable };
  let text = OPAQUE;
  for (let index = 0; index < count; index++) text = append(text, args[index], walk);
  return text.length > MAX_HASHED_LENGTH ? `${OPAQUE}=${sha256(text)}` : text;
}
