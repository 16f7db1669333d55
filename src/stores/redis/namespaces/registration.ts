import { randomUUID } from 'node:crypto';
import { HousekeepingTimer } from '../../../core/host/housekeeping-timer.js';
import { markHandled } from '../../../core/host/promises.js';
import type { StoreContext } from '../context.js';
import type { Partition } from '../partition/partition.js';

const MIN_INTERVAL = 1000;

/**
 * Records a name's number of partitions in Redis, under the keys that the name has without partitions.
 *
 * Processes with different numbers use different keys, and so miss each other's invalidations. A process that finds
 * another number reports that, and starts a new layout. Records of any other layout are void.
 */
export class Registration {
  private readonly housekeeping = new HousekeepingTimer(this);
  private layout: string | undefined;
  private isDue = false;
  private isTicking = false;

  constructor(
    private readonly context: StoreContext,
    private readonly home: Partition,
    private readonly partitions: Partition[],
    private readonly onMismatch: (other: number) => void,
  ) {}

  /** If this rejects, it is tried again in the background until it succeeds. */
  async renew(): Promise<void> {
    const reply = this.home.send({ type: 'register', token: randomUUID(), seen: this.layout });
    reply.catch(() => this.renewSoon());
    const {
      outcome: otherCount,
      fields: [layout],
    } = await reply;
    if (otherCount) this.onMismatch(+otherCount);
    if (layout === this.layout) return;
    this.layout = layout;
    for (const partition of this.partitions) partition.useLayout(layout);
  }

  /** Renews in the background, at most once a second. */
  renewSoon(): void {
    this.isDue = true;
    if (!this.isTicking) this.housekeeping.set(0);
    this.isTicking = true;
  }

  tick(): number {
    this.isTicking = this.isDue && !this.context.closed;
    if (!this.isTicking) return Infinity;
    if (!this.home.isDown) {
      this.isDue = false;
      markHandled(this.renew());
    }
    return MIN_INTERVAL;
  }
}
