import type { Key } from '../../api/options.js';
import type { Gate, Permit, Start } from '../../core/attempts/gate.js';
import { host } from '../../core/host/host.js';
import { Batch, type BatchContext, type Member } from './batch.js';

type OpenBatches = Map<Key | undefined, Batch>;

/**
 * The gate of a batched wrapper. When a batch leaves is the one subtle step, and all of it is explained here.
 *
 * Each attempt to load an id joins an open batch. There is one for the callers of each scope, and one for the refreshes
 * of each scope. Refreshes are kept apart because callers go first at `maxLoads`. A batch then takes up to four steps.
 *
 * 1. It waits for more ids. A batch of callers waits for `wait`. A batch of refreshes waits only until the end of the
 *    turn, because its ids have already gathered for `refreshWait` in `gatherRefreshes`.
 * 2. With a store, it waits for the answers to the claims that are out at that moment, for 250 ms at most. Ids that
 *    were asked for together come back from a store one by one, and would otherwise leave one by one. A claim that
 *    waits for another process's load does not count. That process may be holding its own batch back for ours.
 * 3. It asks for one slot of `maxLoads`, and still takes further ids while it waits for that.
 * 4. It leaves. Only now do its members' attempts begin, so that no id's timeout runs before its load does.
 *
 * A batch that becomes full takes no further ids, and goes straight to step 3. A batch whose members have all given up
 * is dropped at any step. Nothing is kept for a scope that has no open batch.
 */
export class Batcher implements Gate<Member> {
  private readonly callers: OpenBatches = new Map();
  private readonly refreshes: OpenBatches = new Map();

  constructor(
    private readonly context: BatchContext,
    private readonly size: number,
    private readonly wait: number,
  ) {}

  enter(member: Member, start: Start): Permit {
    const open = member.waiters ? this.callers : this.refreshes;
    const { scope } = member.call;
    let batch = open.get(scope);
    if (!batch?.accepts(member)) batch = this.openBatch(open, scope);
    const permit = batch.add(member, start);
    if (batch.size >= this.size) {
      open.delete(scope);
      batch.stopWaiting();
    }
    return permit;
  }

  private openBatch(open: OpenBatches, scope: Key | undefined): Batch {
    const batch = new Batch(this.context, open === this.callers ? this.wait : host.wakeTime, () => {
      if (open.get(scope) === batch) open.delete(scope);
    });
    open.set(scope, batch);
    return batch;
  }
}
