const NONE: ReadonlySet<never> = new Set();

/** A set of items for each key, in the order in which they were added. It takes no memory for an empty one. */
export class SetsByKey<Key, Item> {
  private sets: Map<Key, Set<Item>> | undefined = undefined;

  get(key: Key): ReadonlySet<Item> {
    return this.sets?.get(key) ?? NONE;
  }

  keys(): Key[] {
    return [...(this.sets?.keys() ?? [])];
  }

  add(key: Key, item: Item): void {
    this.sets ??= new Map();
    if (!this.sets.get(key)?.add(item)) this.sets.set(key, new Set([item]));
  }

  /** Returns whether the item was there. */
  delete(key: Key, item: Item): boolean {
    const items = this.sets?.get(key);
    if (!items?.delete(item)) return false;
    if (items.size) return true;
    if (this.sets?.size === 1) this.sets = undefined;
    else this.sets?.delete(key);
    return true;
  }
}
