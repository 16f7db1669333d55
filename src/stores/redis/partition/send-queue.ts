import { MAX_WEIGHT, type Operation, type Reply, weightOf } from '../protocol/operation.js';

/** The most characters of values in one run. A longer value gets a run of its own. */
const MAX_TEXT = 262_144;

/**
 * Operations keep their order within a lane, and may overtake those in other lanes.
 *
 * - `urgent` goes first. It holds what ends or renews a lease, so that no burst lets a lease run out. It also holds
 *   what must reach Redis before any read, such as the replay of a lost write.
 * - `reads` holds the claims of misses and refreshes, so that they do not wait for writes to other keys.
 * - `ordered` holds the writes, and all the rest.
 */
export type Lane = 'urgent' | 'reads' | 'ordered';

export interface Job {
  readonly operation: Operation;
  readonly lane: Lane;
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/** The operations that have yet to be sent. */
export class SendQueue {
  private readonly lanes: Record<Lane, Job[]> = { urgent: [], reads: [], ordered: [] };

  get isEmpty(): boolean {
    const { urgent, reads, ordered } = this.lanes;
    return !urgent.length && !reads.length && !ordered.length;
  }

  add(job: Job): void {
    this.lanes[job.lane].push(job);
  }

  /** Puts jobs at the front of their lanes. */
  prepend(jobs: Job[]): void {
    for (const lane of new Set(jobs.map((job) => job.lane))) {
      this.lanes[lane] = jobs.filter((job) => job.lane === lane).concat(this.lanes[lane]);
    }
  }

  /** Takes as many jobs as fit in one run of the script. */
  takeRun(readsFirst: boolean): Job[] {
    const { urgent, reads, ordered } = this.lanes;
    const run: Job[] = [];
    let weight = 0;
    let text = 0;
    for (const lane of readsFirst ? [urgent, reads, ordered] : [urgent, ordered, reads]) {
      let count = 0;
      for (const job of lane) {
        weight += weightOf(job.operation);
        text += job.operation.packed?.text.length ?? 0;
        if (run.length && (weight > MAX_WEIGHT || text > MAX_TEXT)) break;
        run.push(job);
        count++;
      }
      if (count > 1) lane.splice(0, count);
      else if (count) lane.shift();
    }
    return run;
  }

  takeAll(): Job[] {
    return Object.values(this.lanes).flatMap((lane) => lane.splice(0));
  }
}
