import { randomUUID } from 'node:crypto';
import type { Partition } from '../partition/partition.js';

/**
 * Processes with different numbers of partitions use different keys, and miss each other's invalidations. So the number
 * is noted under the name's unpartitioned keys, and whoever changes it voids the records that may have missed some.
 */
export class Registration {
  isDone = false;
  private layout: string | undefined;

  constructor(
    private readonly home: Partition,
    private readonly partitions: Partition[],
    private readonly onMismatch: (other: number) => void,
  ) {}

  async renew(): Promise<void> {
    const { outcome, fields } = await this.home.send({ type: 'register', token: randomUUID(), seen: this.layout });
    this.isDone = true;
    if (outcome) this.onMismatch(+outcome);
    if (fields[0] === this.layout) return;
    this.layout = fields[0];
    for (const partition of this.partitions) partition.useLayout(fields[0]);
  }
}
