/** How a value that is not a plain primitive is compared. `type` is part of the key. */
export interface Kind {
  readonly type: string;
  readonly prototype?: object | null;
}

export const IDENTITY: Kind = { type: '#' };
export const REGISTERED_SYMBOL: Kind = { type: '@' };
export const HOLE: Kind = { type: '_' };
const OBJECT: Kind = { type: 'Object', prototype: Object.prototype };
export const ARRAY: Kind = { type: 'Array', prototype: Array.prototype };
const BARE_OBJECT: Kind = { type: 'Object', prototype: null };

const BUILT_IN = /^(Date|Map|Set|RegExp|URL|URLSearchParams|Headers|(Array)?Buffer|(Big)?(Int|Uint|Float)\d+\w*Array)$/;

/** Each prototype has one `Kind` object, so that kinds can be compared by identity. */
const kinds = new WeakMap<object, Kind>();

const { getPrototypeOf, hasOwn } = Object;

/** True for the Object.prototype of any realm, and for a chain that adds nothing to it. */
function holdsNothing(prototype: object | null): boolean {
  if (!prototype || hasOwn(prototype, 'isPrototypeOf')) return true;
  return !Reflect.ownKeys(prototype).length && holdsNothing(getPrototypeOf(prototype));
}

/**
 * The name of the built-in that has this prototype, in any realm. Returns `undefined` for a subclass or an imitation,
 * since those may hold state that we cannot see.
 */
function builtInType(prototype: object): string | undefined {
  const maker = prototype.constructor;
  if (maker?.prototype !== prototype) return undefined;
  const { name } = maker;
  // Fake timers replace Date with a subclass, which adds only a clock of its own.
  const isFakeDate =
    /^(Clock|Mock)?Date$/.test(name) && hasOwn(maker, 'now') && Reflect.ownKeys(prototype).length === 1;
  if (prototype === Date.prototype || (isFakeDate && builtInType(getPrototypeOf(prototype)) === 'Date')) return 'Date';
  // Runtimes write some built-ins in JavaScript, so not all show as native code. A web built-in has enumerable methods,
  // which a user's class does not.
  const tag = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag);
  const isGenuine =
    maker === (globalThis as Record<string, unknown>)[name] ||
    /{\s*\[native code]\s*}$/.test(Function.prototype.toString.call(maker)) ||
    (tag?.value === name && !tag.writable && Object.keys(prototype).length > 4) ||
    (name === 'Buffer' && hasOwn(prototype, 'readUInt8'));
  return isGenuine && BUILT_IN.test(name) ? name : undefined;
}

export function kindOf(value: object): Kind {
  const prototype = getPrototypeOf(value);
  if (prototype === OBJECT.prototype) return OBJECT;
  if (Array.isArray(value) && Array.isArray(prototype)) return ARRAY;
  if (!prototype) return BARE_OBJECT;
  let kind = kinds.get(prototype);
  // A prototype that was empty when it was first seen may have gained members since.
  if (!kind || (kind.type === 'Object' && !holdsNothing(prototype))) {
    const type = holdsNothing(prototype) ? 'Object' : builtInType(prototype);
    kind = type ? { type, prototype } : IDENTITY;
    kinds.set(prototype, kind);
  }
  return kind;
}
