import type { Key } from '../../api/options.js';
import type { TableListener } from '../../core/entries/table.js';

/** When the last load of each entry ended, for `refreshCooldown`. */
export class Cooldown implements TableListener {
  private readonly endedAt = new Map<Key, number>();

  constructor(private readonly span: number) {}

  /** The key must have an entry. */
  start(key: Key, endedAt: number): void {
    this.endedAt.set(key, endedAt);
  }

  /** Whether the helper `refresh` is to answer with the key's value. */
  isActive(key: Key): boolean {
    // A clock that was set back ends the cooldown. It would otherwise lengthen it.
    const elapsed = Date.now() - (this.endedAt.get(key) ?? Infinity);
    return elapsed >= 0 && elapsed < this.span;
  }

  removed(key: Key): void {
    this.endedAt.delete(key);
  }
}
