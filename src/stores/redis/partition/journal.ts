import { type Operation, removalFor } from '../protocol/operation.js';

/** A write that a primary has had for this long is taken to be on its replicas. */
const KEPT_FOR = 60_000;
const MAX_WRITES = 50_000;

interface Entry {
  readonly number: number;
  readonly acknowledgedAt: number;
  readonly removals: Operation[];
}

/** The writes that Redis has acknowledged and could still lose, since it replicates them only afterwards. */
export class Journal {
  private entries: Entry[] = [];
  private writes = 0;

  /** The number of the last run that Redis has to know of. */
  get expected(): number | undefined {
    return this.entries.at(-1)?.number;
  }

  add(number: number, writes: Operation[]): void {
    this.entries.push({ number, acknowledgedAt: performance.now(), removals: writes.map(removalFor) });
    this.writes += writes.length;
    if (this.writes <= MAX_WRITES) return;
    // The older half shrinks to what makes up for any write.
    const older = this.entries.splice(0, Math.ceil(this.entries.length / 2));
    this.keep([{ ...(older.at(-1) as Entry), removals: [{ type: 'clear' }] }, ...this.entries]);
  }

  /** Redis still had them all when it was asked at `askedAt`. */
  confirm(askedAt: number): void {
    while (this.entries.length && this.entries[0].acknowledgedAt < askedAt - KEPT_FOR) {
      this.writes -= (this.entries.shift() as Entry).removals.length;
    }
  }

  /** Takes out what makes up for the runs after `mark`. A Redis of that `age` holds nothing that older ones outdate. */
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
