import { type Weak, weakly } from './weakly.js';

/** A list that keeps none of its items alive, and forgets each one that has been collected. */
export class WeakList<Item extends object> {
  private readonly references = new Set<Weak<Item>>();
  private readonly collected =
    globalThis.FinalizationRegistry &&
    new FinalizationRegistry<Weak<Item>>((reference) => this.references.delete(reference));

  add(item: Item): void {
    const reference = weakly(item);
    this.references.add(reference);
    this.collected?.register(item, reference);
  }

  items(): Item[] {
    return [...this.references].map((reference) => reference.deref()).filter((item) => item !== undefined);
  }
}
