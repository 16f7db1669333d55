import type { Key } from '../../api/options.js';
import type { TableListener } from '../../core/entries/table.js';
import { endOf } from '../../core/recovery/rules.js';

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
    return Date.now() < endOf(this.endedAt.get(key) ?? Infinity, this.span);
  }

  removed(key: Key): void {
    this.endedAt.delete(key);
  }
}
