/** A link of a ring. The head of the ring has no item. */
class Link<Item> {
  next: Link<Item> = this;
  previous: Link<Item> = this;

  constructor(readonly item?: Item) {}
}

/**
 * A first-in, first-out queue that any item may leave early. A `Set` alone would keep the order too, but V8 finds its
 * first item by stepping over all those that were deleted.
 */
export class WaitQueue<Item> {
  private readonly head = new Link<Item>();
  private readonly links = new Map<Item | undefined, Link<Item>>();

  get size(): number {
    return this.links.size;
  }

  push(item: Item): void {
    const { head } = this;
    const link = new Link(item);
    link.next = head;
    link.previous = head.previous;
    head.previous = head.previous.next = link;
    this.links.set(item, link);
  }

  shift(): Item | undefined {
    const { item } = this.head.next;
    this.delete(item);
    return item;
  }

  /** Returns whether the item was in the queue. */
  delete(item: Item | undefined): boolean {
    const link = this.links.get(item);
    if (!link) return false;
    link.previous.next = link.next;
    link.next.previous = link.previous;
    return this.links.delete(item);
  }
}
