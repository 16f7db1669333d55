import { fromContents, toPairs } from './built-ins.js';
import { ARRAY, HOLE, IDENTITY, type Kind, REGISTERED_SYMBOL } from './kinds.js';
import type { Snapshot } from './snapshot.js';

const { defineProperty, getOwnPropertyDescriptor, hasOwn } = Object;

function fromItems(kind: Kind, items: unknown[]): object {
  if (kind.type === 'Object')
    return Object.setPrototypeOf(Object.fromEntries(toPairs(items)), kind.prototype as object);
  if (kind !== ARRAY) return fromContents(items, kind);
  for (const [index, item] of items.entries()) if (item === HOLE) delete items[index];
  return items;
}

/** Gives the copy those properties of the original that a key leaves out, such as a template's `raw`. */
function keepHiddenProperties(original: object, copy: object, kind: Kind): void {
  // Listing the properties of a typed array would list every element.
  if (ArrayBuffer.isView(original)) return;
  const names = Reflect.ownKeys(original);
  // An array lists its elements first, and then `length`.
  for (const name of kind === ARRAY ? names.slice(names.lastIndexOf('length') + 1) : names) {
    const property = getOwnPropertyDescriptor(original, name) as PropertyDescriptor;
    if (property.enumerable && kind.type === 'Object') continue;
    if (hasOwn(copy, name)) defineProperty(copy, name, { enumerable: property.enumerable });
    else defineProperty(copy, name, property);
  }
}

/** A frozen object whose parts are the very parts of its copy is frozen throughout, and has not changed. */
function isUnchangeable(original: object, copy: object, kind: Kind): boolean {
  // Freezing does not stop the methods of a Date, a Map or the like.
  if (!Object.isFrozen(original) || (kind !== ARRAY && kind.type !== 'Object')) return false;
  const isSame = (name: PropertyKey): boolean => {
    const property = getOwnPropertyDescriptor(original, name) as PropertyDescriptor;
    return 'value' in property && Object.is(property.value, Reflect.get(copy, name));
  };
  const names = Reflect.ownKeys(original);
  return names.length === Reflect.ownKeys(copy).length && names.every(isSame);
}

/** The arguments as they were at the snapshot. A part that is compared by identity, or cannot change, is itself. */
export function copyArguments(snapshot: Snapshot): unknown[] {
  return snapshot.fold((kind, items, original) => {
    if (kind === IDENTITY || kind === REGISTERED_SYMBOL) return original;
    if (kind === HOLE) return HOLE;
    const copy = fromItems(kind, items);
    try {
      keepHiddenProperties(original as object, copy, kind);
      return isUnchangeable(original as object, copy, kind) ? original : copy;
    } catch {
      // The original can no longer be read. It may be a revoked proxy, as Immer's drafts become.
      return copy;
    }
  });
}
