/** A larger value is not compared, so that no refresh holds the event loop for long. */
const MAX_PARTS = 50_000;

const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Private fields cannot be seen, but a class that has them has methods or getters to read them. */
function hasMethods(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  // The last prototype is that of all objects, whichever realm they are from.
  if (!prototype || !Object.getPrototypeOf(prototype)) return false;
  return Reflect.ownKeys(prototype).some((name) => name !== 'constructor') || hasMethods(prototype);
}

/** The names and values of an object's fields. Returns `undefined` if they may not be all of its state. */
function fieldsOf(value: object): unknown[] | undefined {
  const names = Object.keys(value).sort();
  if (names.length < Reflect.ownKeys(value).length || hasMethods(value)) return undefined;
  const parts: unknown[] = [];
  for (const name of names) {
    const field = Object.getOwnPropertyDescriptor(value, name);
    // A getter is the user's code, and may load or change something.
    if (!field || field.get) return undefined;
    parts.push(name, field.value);
  }
  return parts;
}

/** What an object consists of, in order. Returns `undefined` if that is hidden, as it is in a `Response`. */
function partsOf(value: object): ArrayLike<unknown> | undefined {
  if (Array.isArray(value)) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  switch (tagOf(value)) {
    case 'Object':
      return fieldsOf(value);
    case 'ArrayBuffer':
      return new Uint8Array(value as ArrayBuffer);
    case 'Map':
    case 'Set':
      return (value as Set<unknown>).size > MAX_PARTS ? undefined : [...(value as Set<unknown>)];
    case 'Date':
      return [Number(value)];
    case 'RegExp':
    case 'URL':
      return [String(value)];
    default:
      return undefined;
  }
}

function compare(first: unknown, second: unknown): boolean | undefined {
  const pending = [[first, second]];
  const partners = new Map<object, object>();
  let partsLeft = MAX_PARTS;
  for (const [one, other] of pending) {
    if (Object.is(one, other)) continue;
    if (!isObject(one) || !isObject(other) || tagOf(one) !== tagOf(other)) return false;
    // A pair comes again in a cycle.
    if (partners.get(one) === other) continue;
    partners.set(one, other);
    const [ones, others] = [partsOf(one), partsOf(other)];
    if (!ones || !others) return undefined;
    if (ones.length !== others.length) return false;
    partsLeft -= ones.length;
    if (partsLeft < 0) return undefined;
    for (let index = 0; index < ones.length; index++) {
      if (ones[index] !== others[index]) pending.push([ones[index], others[index]]);
    }
  }
  return true;
}

/** Whether two values have the same contents. Returns `undefined` where that cannot be told. */
export function isEqual(first: unknown, second: unknown): boolean | undefined {
  try {
    return compare(first, second);
  } catch {
    // A proxy may throw, and so does a buffer that has been transferred.
    return undefined;
  }
}
