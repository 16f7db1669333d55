import { type Operation, removalFor } from '../protocol/operation.js';

/** After this long, a write is assumed to have reached the replicas. */
const KEPT_FOR = 60_000;
const MAX_WRITES = 50_000;

interface Entry {
  readonly number: number;
  readonly acknowledgedAt: number;
  readonly removals: Operation[];
}

/** The recent writes to one partition. Redis replicates a write only after its reply, so a failover can lose it. */
export class Journal {
  private entries: Entry[] = [];
  private writes = 0;

  /** The number of the last acknowledged run, which Redis is expected to have. */
  get expected(): number | undefined {
    return this.entries.at(-1)?.number;
  }

  add(number: number, writes: Operation[]): void {
    this.entries.push({ number, acknowledgedAt: performance.now(), removals: writes.map(removalFor) });
    this.writes += writes.length;
    if (this.writes <= MAX_WRITES) return;
    // To bound memory, one clear replaces the older half. It covers any write.
    const older = this.entries.splice(0, Math.ceil(this.entries.length / 2));
    this.keep([{ ...(older.at(-1) as Entry), removals: [{ type: 'clear' }] }, ...this.entries]);
  }

  /** Redis had lost nothing at `askedAt`, so the writes that were old enough by then are forgotten. */
  confirm(askedAt: number): void {
    while (this.entries.length && this.entries[0].acknowledgedAt < askedAt - KEPT_FOR) {
      this.writes -= (this.entries.shift() as Entry).removals.length;
    }
  }

  /**
   * Forgets the runs after `lastRun`, which Redis has lost, and returns the removals to replay. `age` is the age of the
   * name's data in Redis. A write from before that data existed has nothing to remove, and is left out.
   */
  takeLost(lastRun: number, age: number, askedAt: number): Operation[] {
    const lost = this.entries.filter(
      ({ number, acknowledgedAt }) => number > lastRun && acknowledgedAt >= askedAt - age,
    );
    this.keep(this.entries.filter(({ number }) => number <= lastRun));
    return lost.flatMap((entry) => entry.removals);
  }

  private keep(entries: Entry[]): void {
    this.entries = entries;
    this.writes = entries.reduce((sum, entry) => sum + entry.removals.length, 0);
  }
}
