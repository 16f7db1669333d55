import type { Table } from '../../core/entries/table.js';
import { host } from '../../core/host/host.js';
import { defer } from '../../core/host/promises.js';
import type { Call } from '../../core/keys/call.js';
import type { Reporter } from '../../core/reports/reporter.js';
import type { Refresher } from '../../core/scheduling/refresher.js';
import type { Writes } from '../../core/writes/writes.js';
import type { LatestCalls } from './latest-calls.js';

/** Refreshes or drops each entry when the data set's version changes. */
export class Renewal {
  constructor(
    private readonly keepUsedWithin: number,
    private readonly latest: LatestCalls,
    private readonly reporter: Reporter,
    private readonly table: Table,
    private readonly writes: Writes,
    private readonly refresher: Refresher,
  ) {}

  renewEntries(): void {
    const { table, writes } = this;
    const kept: Call[] = [];
    writes.supersedeAll();
    for (const key of table.keys()) {
      const call = table.findValue(key) && this.latest.within(this.keepUsedWithin, key);
      writes.applyToKey(call ? 'markStale' : 'invalidate', key);
      if (call) kept.push(call);
    }
    // The change may have been noticed during some call, and the refreshes must not inherit that call's context.
    // Only the host's `waitUntil` may need that context, so it is given their work from here.
    const refreshed = defer<unknown>();
    host.detach(() => refreshed.resolve(Promise.all(kept.map((call) => this.refresh(call)))));
    if (kept.length) this.reporter.waitUntil(refreshed.promise);
  }

  private refresh(call: Call): Promise<unknown> | undefined {
    const drop = (): void => this.writes.applyToKey('invalidate', call.key);
    return this.latest.prepareRepeat(call) ? this.refresher.later(call, drop) : void drop();
  }
}
