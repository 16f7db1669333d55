import type { Key } from '../api/options.js';
import type { Table, TableListener } from '../entries/table.js';
import type { Loader } from '../flights/loader.js';
import type { Call } from '../keys/call.js';
import type { Writes } from './writes.js';

/** Refreshes or drops each entry when the data set's version changes. It keeps each entry's latest call for that. */
export class Renewal implements TableListener {
  private readonly uses = new Map<Key, { call: Call; usedAt: number }>();

  constructor(
    private readonly keepUsedWithin: number,
    private readonly table: Table,
    private readonly writes: Writes,
    private readonly loader: Loader,
  ) {}

  used(call: Call): void {
    if (this.uses.has(call.key)) this.uses.set(call.key, { call, usedAt: Date.now() });
  }

  stored(call: Call): void {
    if (!this.uses.has(call.key)) this.uses.set(call.key, { call, usedAt: Date.now() });
  }

  removed(key: Key): void {
    this.uses.delete(key);
  }

  renewEntries(): void {
    const { table, writes } = this;
    writes.fenceAll();
    for (const [key, { call, usedAt }] of [...this.uses]) {
      const drop = (): void => writes.apply({ type: 'invalidate', key });
      if (table.findValue(key) && Date.now() - usedAt <= this.keepUsedWithin && call.isLoadable()) {
        writes.apply({ type: 'markStale', key });
        this.loader.refreshLater(call, drop);
      } else drop();
    }
  }
}
