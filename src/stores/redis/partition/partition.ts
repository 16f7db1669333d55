import type { HeldEntry } from '../../../api/store.js';
import { ignore, quiet } from '../../../host/promises.js';
import { Timer } from '../../../host/timer.js';
import { retryDelay } from '../../waiting.js';
import type { StoreContext } from '../context.js';
import { isWrite, type Operation, type Reply } from '../protocol/operation.js';
import type { ConnectionProgress } from './connection-progress.js';
import { FailedWrites } from './failed-writes.js';
import { GapRecovery } from './gap-recovery.js';
import { PendingWrites } from './pending-writes.js';
import { Pipeline } from './pipeline.js';
import { Reclaimer } from './reclaimer.js';
import type { Lane } from './send-queue.js';

export interface PartitionEvents {
  /** Redis has acknowledged writes, so `check` is to be called for a while. */
  acknowledged(): void;
  report(error: Error): void;
  /** After a gap in the messages: the test for this partition's entries that may have been invalidated in it. */
  gapClosed(isSuspect: (entry: HeldEntry) => boolean): void;
}

/** The keys of a name that share one hash slot. It does without Redis while that fails, and rejoins by itself. */
export class Partition {
  /** While it is set, loads do not ask Redis. */
  isDown = false;
  readonly gapRecovery = new GapRecovery();
  readonly pendingWrites: PendingWrites;
  private readonly pipeline: Pipeline;
  private readonly failedWrites = new FailedWrites();
  private failures = 0;
  private retry: Timer | undefined;
  private gaps = 0;
  private gapsRecovered = 0;

  constructor(
    private readonly context: StoreContext,
    connections: ConnectionProgress,
    name: string,
    base: string,
    private readonly events: PartitionEvents,
  ) {
    this.pendingWrites = new PendingWrites(context.timeout);
    const reclaimer = new Reclaimer(
      (operation) => this.send(operation),
      () => !this.isDown && !context.closed,
      events.report,
    );
    this.pipeline = new Pipeline(context, connections, name, base, {
      failed: (operations) => this.failed(operations),
      late: ({ key, id, token }, { outcome }) => {
        if (outcome === 'lease' && !context.closed) quiet(this.send({ type: 'release', key, id, token }, 'urgent'));
      },
      acknowledged: events.acknowledged,
      sawVoidRecords: () => reclaimer.start(),
    });
  }

  /** A write that fails is owed, and what is owed goes before all else. */
  send(operation: Operation, lane: Lane = 'ordered'): Promise<Reply> {
    if (this.failedWrites.size)
      for (const removal of this.failedWrites.takeAll()) quiet(this.pipeline.send(removal, 'urgent'));
    const reply = this.pipeline.send(operation, lane);
    if (lane === 'ordered' && isWrite(operation)) this.pendingWrites.add(operation.key, reply);
    return reply;
  }

  /** Ends an outage if Redis answers. Resolves with the ACL rules that the user lacks. */
  async handshake(): Promise<string> {
    const gaps = this.gaps;
    const askedAt = Date.now();
    const reply = await this.send({ type: 'handshake' });
    if (!this.failedWrites.size) {
      this.isDown = false;
      this.failures = 0;
    }
    if (gaps > this.gapsRecovered && gaps === this.gaps) {
      this.gapsRecovered = gaps;
      this.events.gapClosed(this.gapRecovery.invalidationTest(reply, askedAt));
    }
    return reply.fields[0].trim();
  }

  /** Messages may have been missed until now. */
  recoverFromGap(): void {
    this.gaps++;
    quiet(this.handshake());
  }

  useLayout(layout: string): void {
    this.pipeline.layout = layout;
    quiet(this.send({ type: 'useLayout' }, 'urgent'));
  }

  /** Has Redis show that it still has the recent writes. Says whether there are any. */
  check(): boolean {
    if (!this.pipeline.journal.expected) return false;
    if (!this.isDown) quiet(this.send({ type: 'probe' }));
    return true;
  }

  /** A last try for what Redis lacks. */
  async flush(): Promise<void> {
    if (this.failedWrites.size || this.pipeline.journal.expected) await this.send({ type: 'probe' }).catch(ignore);
  }

  retryLater(write: Operation): void {
    this.failed([write]);
  }

  /** For when Redis is known to be away, though not through this partition. */
  markDown(): void {
    this.failed([]);
  }

  private failed(operations: Operation[]): void {
    // An update owes nothing until it has a value.
    for (const operation of operations)
      if (operation.type !== 'claim' && isWrite(operation)) this.failedWrites.add(operation);
    this.isDown = true;
    if (this.retry || this.context.closed) return;
    const rejoin = (): void => {
      this.retry = undefined;
      if (!this.context.closed) quiet(this.handshake());
    };
    this.retry = new Timer(rejoin, this.failures++ && retryDelay(this.failures - 2), false);
  }
}
