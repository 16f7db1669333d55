import { IDENTITY, kindOf } from './kinds.js';
import { MAX_DEPTH, refuseArguments } from './snapshot.js';

interface Walk {
  readonly ancestors: Set<object>;
  /** The objects converted so far. With this, a tree that repeats its branches takes linear time to convert. */
  readonly done: Map<object, unknown>;
}

/**
 * The name of a registered symbol, which means the same in every process. It is part of stored keys, and must not
 * change.
 */
const INSTANCE = 'swr-memo.instance';

function convertProperties(object: object, walk: Walk): object {
  const entries = Reflect.ownKeys(object)
    .filter((name) => Object.prototype.propertyIsEnumerable.call(object, name))
    .map((name) => [name, convert(Reflect.get(object, name), walk)]);
  return Object.fromEntries(entries);
}

function convertInstance(instance: { toJSON?: unknown }, walk: Walk): unknown {
  const json = typeof instance.toJSON === 'function' ? instance.toJSON() : instance;
  if (json === instance && !Object.keys(instance).length) return instance;
  const content = [json === instance ? convertProperties(instance, walk) : convert(json, walk)];
  // The entries of a subclass of Map or Set are no properties.
  if (json === instance && /Map|Set/.test(Object.prototype.toString.call(instance))) {
    content.push(convert(Array.from(instance as Set<unknown>), walk));
  }
  return { [Symbol.for(INSTANCE)]: [instance.constructor?.name, ...content] };
}

function convertObject(value: object, walk: Walk): unknown {
  const kind = kindOf(value);
  if (kind === IDENTITY) return convertInstance(value, walk);
  if (kind.type === 'Object') return convertProperties(value, walk);
  if (kind.type === 'Array') return (value as unknown[]).map((item) => convert(item, walk));
  if (kind.type === 'Set') return new Set(convert([...(value as Set<unknown>)], walk) as unknown[]);
  if (kind.type === 'Map') return new Map(convert([...(value as Map<unknown, unknown>)], walk) as []);
  return value;
}

function convert(value: unknown, walk: Walk): unknown {
  if (typeof value !== 'object' || !value) return value;
  const { ancestors, done } = walk;
  if (ancestors.has(value)) refuseArguments('contain a cycle');
  if (ancestors.size > MAX_DEPTH) refuseArguments('are nested over 100 levels deep');
  if (!done.has(value)) {
    ancestors.add(value);
    done.set(value, convertObject(value, walk));
    ancestors.delete(value);
  }
  return done.get(value);
}

/**
 * A `key` function for arguments that hold class instances, such as DTOs, `ObjectId` and `Decimal`. At any depth, an
 * instance counts as its class's name with its `toJSON()`, or else with its own enumerable properties. One that has
 * neither is still compared by identity.
 *
 * @example
 * const find = swr(findUsers, { key: byContent });
 */
export function byContent(...args: unknown[]): unknown {
  while (args.length && args.at(-1) === undefined) args.pop();
  // A single primitive stays its own key. Anything else becomes the array of arguments, so `(1, 2)` differs from `([1,
  // 2])`.
  if (args.length === 1 && Object(args[0]) !== args[0]) return args[0];
  return convert(args, { ancestors: new Set(), done: new Map() });
}
