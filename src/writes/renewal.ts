import type { Key } from '../api/options.js';
import type { Table, TableListener } from '../entries/table.js';
import type { Loader } from '../flights/loader.js';
import { host } from '../host/host.js';
import { defer } from '../host/promises.js';
import type { Call, CallReader } from '../keys/call.js';
import type { Hooks } from '../reports/hooks.js';
import type { Writes } from './writes.js';

/** Refreshes or drops each entry when the data set's version changes. It keeps each entry's latest call for that. */
export class Renewal implements TableListener {
  private readonly uses = new Map<Key, { call: Call; usedAt: number }>();

  constructor(
    private readonly keepUsedWithin: number,
    private readonly keyer: CallReader,
    private readonly hooks: Hooks,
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
    const kept: Call[] = [];
    writes.supersedeAll();
    for (const [key, { call, usedAt }] of this.uses) {
      const isKept = table.findValue(key) && Date.now() - usedAt <= this.keepUsedWithin;
      writes.apply({ type: isKept ? 'markStale' : 'invalidate', key });
      if (isKept) kept.push(call);
    }
    // The change may have been noticed during some call, and the refreshes must not inherit that call's context.
    // Only the host's `waitUntil` may need that context, so it is given their work from here.
    const refreshed = defer<unknown>();
    host.detach(() => refreshed.resolve(Promise.all(kept.map((call) => this.refresh(call)))));
    if (kept.length) this.hooks.waitUntil(refreshed.promise);
  }

  private refresh(call: Call): Promise<unknown> | undefined {
    const drop = (): void => this.writes.apply({ type: 'invalidate', key: call.key });
    return this.canRepeat(call) ? this.loader.refreshLater(call, drop) : void drop();
  }

  /**
   * This refresh has no caller, and so not the caller's async context. A function that has a `scope`, or whose key
   * comes from that context, would load some other tenant's value.
   */
  private canRepeat(call: Call): boolean {
    try {
      return call.scope === undefined && this.keyer.callOf(call.args).key === call.key;
    } catch {
      return false;
    }
  }
}
