import { MAX_WEIGHT, type Operation, type Reply, weightOf } from '../protocol/operation.js';

/** The length of the values in one run. A longer one goes alone. */
const MAX_TEXT = 262_144;

export interface Job {
  readonly operation: Operation;
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/**
 * The operations that have yet to be sent. Claims and writes keep their order. What ends or extends a lease goes
 * before them, so that no burst of claims makes a lease run out, and so does what makes up for a lost write.
 */
export class SendQueue {
  private urgent: Job[] = [];
  private ordinary: Job[] = [];

  get isEmpty(): boolean {
    return !this.urgent.length && !this.ordinary.length;
  }

  add(job: Job, isUrgent: boolean): void {
    (isUrgent ? this.urgent : this.ordinary).push(job);
  }

  /** For jobs that Redis has sent back undone, and the `repairs` that have to come before them. */
  putBack(jobs: Job[], repairs: Job[] = []): void {
    if (jobs.length) this.ordinary = jobs.concat(this.ordinary);
    if (repairs.length) this.urgent = repairs.concat(this.urgent);
  }

  /** The jobs of one run of the script. */
  takeRun(): Job[] {
    const run: Job[] = [];
    let weight = 0;
    let text = 0;
    for (const queue of [this.urgent, this.ordinary]) {
      let count = 0;
      for (const job of queue) {
        weight += weightOf(job.operation);
        text += job.operation.packed?.text.length ?? 0;
        if (run.length && (weight > MAX_WEIGHT || text > MAX_TEXT)) break;
        run.push(job);
        count++;
      }
      if (count > 1) queue.splice(0, count);
      else if (count) queue.shift();
    }
    return run;
  }

  takeAll(): Job[] {
    return this.urgent.splice(0).concat(this.ordinary.splice(0));
  }
}
