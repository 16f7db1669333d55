const weakIds = new WeakMap<object, number>();
/** For runtimes that take no symbol as a weak key. */
const symbolIds = new Map<unknown, number>();
let lastId = 0;

/** A number that stands for this object, function or symbol, and never for another. */
export function identityOf(value: object | symbol): number {
  let id = weakIds.get(value as object) ?? symbolIds.get(value);
  if (!id) {
    id = ++lastId;
    try {
      weakIds.set(value as object, id);
    } catch {
      symbolIds.set(value, id);
    }
  }
  return id;
}
