interface Planned<Item> {
  readonly item: Item;
  dueAt: number;
  index: number;
}

/** Items in the order of their times, each at most once. It is a binary heap that knows where each item is. */
export class DueQueue<Item> {
  private readonly heap: Planned<Item>[] = [];
  private readonly plans = new Map<Item, Planned<Item>>();

  /** The earliest time, or `Infinity` if the queue is empty. */
  get nextAt(): number {
    return this.heap[0]?.dueAt ?? Infinity;
  }

  has(item: Item): boolean {
    return this.plans.has(item);
  }

  set(item: Item, dueAt: number): void {
    const plan = this.plans.get(item) ?? { item, dueAt, index: this.heap.length };
    this.plans.set(item, plan);
    plan.dueAt = dueAt;
    this.settle(plan, plan.index);
  }

  delete(item: Item): void {
    const plan = this.plans.get(item);
    if (!plan) return;
    this.plans.delete(item);
    const last = this.heap.pop() as Planned<Item>;
    if (last !== plan) this.settle(last, plan.index);
  }

  /** Removes the earliest item. The queue must not be empty. */
  shift(): Item {
    const { item } = this.heap[0];
    this.delete(item);
    return item;
  }

  /** Puts the plan at `start`, and moves it up or down until the heap is in order. */
  private settle(plan: Planned<Item>, start: number): void {
    const { heap } = this;
    this.place(plan, start);
    for (;;) {
      const { index, dueAt } = plan;
      const parent = index ? heap[(index - 1) >> 1] : undefined;
      const [left, right] = [heap.at(index * 2 + 1), heap.at(index * 2 + 2)];
      const child = left && right && right.dueAt < left.dueAt ? right : left;
      const other = parent && parent.dueAt > dueAt ? parent : child && child.dueAt < dueAt && child;
      if (!other) return;
      this.place(plan, other.index);
      this.place(other, index);
    }
  }

  private place(plan: Planned<Item>, index: number): void {
    this.heap[index] = plan;
    plan.index = index;
  }
}
