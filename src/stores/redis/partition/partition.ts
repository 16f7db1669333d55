import type { HeldEntry } from '../../../api/store.js';
import { markHandled } from '../../../core/host/promises.js';
import { Timer } from '../../../core/host/timer.js';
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
  /** Redis has acknowledged writes to this partition. */
  acknowledged(partition: Partition): void;
  /** This partition has lost writes or come back from an outage, so others may have lost writes too. */
  suspectFailover(): void;
  /** After a gap in the messages, gives the test for entries that may have been invalidated during it. */
  gapClosed(isSuspect: (entry: HeldEntry) => boolean): void;
  report(error: Error): void;
}

/** The keys of a name that share one hash slot. A partition is down while Redis fails, and rejoins by itself. */
export class Partition {
  /** While this is true, loads do not ask Redis. */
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
        if (outcome === 'lease') markHandled(this.send({ type: 'release', key, id, token }, 'urgent'));
      },
      acknowledged: () => events.acknowledged(this),
      lostWrites: events.suspectFailover,
      sawVoidRecords: () => reclaimer.start(),
    });
  }

  get slot(): number {
    return this.pipeline.slot;
  }

  /** Whether Redis has acknowledged writes that a failover could still lose. */
  get hasRecentWrites(): boolean {
    return this.pipeline.journal.expected !== undefined;
  }

  /** Queues the operation. Any writes that have failed are sent again ahead of it. */
  send(operation: Operation, lane: Lane = 'ordered'): Promise<Reply> {
    if (this.failedWrites.size) {
      for (const removal of this.failedWrites.takeAll()) markHandled(this.pipeline.send(removal, 'urgent'));
    }
    const reply = this.pipeline.send(operation, lane);
    if (lane === 'ordered' && isWrite(operation)) this.pendingWrites.add(operation.key, reply);
    return reply;
  }

  /** Ends an outage if Redis answers. Resolves with the ACL rules that the user lacks. */
  async handshake(): Promise<string> {
    const gaps = this.gaps;
    const askedAt = Date.now();
    const reply = await this.send({ type: 'handshake' });
    if (this.isDown && !this.failedWrites.size) {
      this.isDown = false;
      this.failures = 0;
      this.events.suspectFailover();
    }
    // The reply says nothing about a gap that ended after it was asked for.
    if (gaps > this.gapsRecovered && gaps === this.gaps) {
      this.gapsRecovered = gaps;
      this.events.gapClosed(this.gapRecovery.invalidationTest(reply, askedAt));
    }
    return reply.fields[0].trim();
  }

  /** Called when the subscription is back, since messages may have been missed until now. */
  recoverFromGap(): void {
    this.gaps++;
    markHandled(this.handshake());
  }

  useLayout(layout: string): void {
    this.pipeline.layout = layout;
    markHandled(this.send({ type: 'useLayout' }, 'urgent'));
  }

  /** Checks that Redis has the recent writes, and replays those it lacks. Resolves with whether Redis answered. */
  probe(): Promise<boolean> {
    return this.send({ type: 'probe' }).then(
      () => true,
      () => false,
    );
  }

  /** Another partition has shown that the shard had lost nothing at `askedAt`. */
  confirmWrites(askedAt: number): void {
    this.pipeline.journal.confirm(askedAt);
  }

  /** Waits for the queued commits and releases, and makes a last try at the writes that Redis lacks. */
  async flush(): Promise<void> {
    if (this.failedWrites.size || this.hasRecentWrites || !this.pipeline.isIdle) await this.probe();
  }

  retryLater(write: Operation): void {
    this.failed([write]);
  }

  /** For when another partition has shown that Redis is down. */
  markDown(): void {
    this.failed([]);
  }

  private failed(operations: Operation[]): void {
    for (const operation of operations) {
      // The claim of an update counts as a write, but there is nothing to invalidate until the update has a value.
      if (operation.type !== 'claim' && isWrite(operation)) this.failedWrites.add(operation);
    }
    this.isDown = true;
    if (this.retry || this.context.closed) return;
    const rejoin = (): void => {
      this.retry = undefined;
      if (!this.context.closed) markHandled(this.handshake());
    };
    // The first try follows at once, and later ones back off.
    this.retry = new Timer(rejoin, this.failures++ && retryDelay(this.failures - 2), false);
  }
}
