import { HousekeepingTimer } from '../../../core/host/housekeeping-timer.js';
import type { StoreContext } from '../context.js';
import type { Partition } from './partition.js';

const INTERVAL = 1000;

/**
 * Finds the writes that Redis has acknowledged and then lost, with one probe a second for each shard.
 *
 * Every run on a partition checks that partition's recent writes, and replays those that are missing. A probe is a run
 * that does nothing else. It is needed because a process may write to a name and then never use it again.
 *
 * A shard replicates its writes in order. If it still has our newest write, it has all the earlier ones, whatever their
 * names. So a probe of the partition that was written last speaks for the whole shard.
 *
 * That fails if the newest write was made after a failover, on the new primary. So at any sign of a failover, every
 * partition is probed once. A proxy can hide all such signs, so every second probe goes to the partitions in turn.
 */
export class LostWriteWatch {
  /** The partitions with recent writes, in the order of their last write, and the server that each was last seen on. */
  readonly partitions = new Map<Partition, string>();
  private readonly housekeeping = new HousekeepingTimer(this);
  private mustProbeAll = false;
  private ticks = 0;

  constructor(private readonly context: StoreContext) {}

  /** Redis has acknowledged a write to the partition. */
  add(partition: Partition): void {
    if (!this.partitions.size) this.housekeeping.set(INTERVAL);
    this.partitions.delete(partition);
    this.partitions.set(partition, this.serverOf(partition));
  }

  /** Called when one partition has lost writes, or has come back from an outage. */
  suspectFailover(): void {
    this.mustProbeAll = true;
  }

  tick(): number {
    if (this.context.closed) return Infinity;
    const shards = this.groupByServer();
    const turn = this.ticks++ / 2;
    for (const shard of shards) {
      if (this.mustProbeAll) for (const partition of shard) partition.probe();
      else if (Number.isInteger(turn)) this.probeNewest(shard);
      else shard[Math.floor(turn) % shard.length].probe();
    }
    this.mustProbeAll = false;
    return this.partitions.size ? INTERVAL : Infinity;
  }

  /** Leaves out the partitions that are down, since their tries to rejoin are checks too. */
  private groupByServer(): Partition[][] {
    const shards = new Map<string, Partition[]>();
    for (const [partition, lastServer] of this.partitions) {
      if (!partition.hasRecentWrites) this.partitions.delete(partition);
      else if (!partition.isDown) {
        const server = this.serverOf(partition);
        if (server !== lastServer) this.suspectFailover();
        this.partitions.set(partition, server);
        if (!shards.has(server)) shards.set(server, []);
        shards.get(server)?.push(partition);
      }
    }
    return [...shards.values()];
  }

  private async probeNewest(shard: Partition[]): Promise<void> {
    const askedAt = performance.now();
    const isAnswered = await shard[shard.length - 1].probe();
    if (isAnswered && !this.mustProbeAll) for (const partition of shard) partition.confirmWrites(askedAt);
  }

  private serverOf({ slot }: Partition): string {
    const { client } = this.context;
    return client.primary() ?? client.connectionFor(slot);
  }
}
