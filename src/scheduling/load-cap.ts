import type { Task } from '../attempts/attempt.js';
import type { Gate, Permit, Start } from '../attempts/gate.js';
import { defer } from '../host/promises.js';

interface Waiter extends Permit {
  readonly task: Task;
  admit?: () => void;
}

/** First in, first out, and anyone may leave. */
class Line extends Set<Waiter> {
  /** A new iterator would step over all those who have left. */
  private front: Iterator<Waiter> | undefined;

  shift(): Waiter | undefined {
    if (!this.size) return undefined;
    this.front ??= this.values();
    const { value } = this.front.next();
    this.delete(value);
    return value;
  }

  withdraw(waiter: Waiter): boolean {
    // An iterator that stands still keeps every table that the set has outgrown.
    if (this.has(waiter)) this.front = undefined;
    return this.delete(waiter);
  }
}

/** `maxLoads`: the one exception to promise 5. Waiting callers go first, in order, and then refreshes. */
export class LoadCap implements Gate {
  private readonly running = new Set<Waiter>();
  private readonly callers = new Line();
  private readonly refreshes = new Line();

  constructor(private readonly slots: number) {}

  enter(task: Task, start: Start): Permit | undefined {
    const waiter: Waiter = {
      task,
      release: () => this.leave(waiter),
      promote: () => this.refreshes.withdraw(waiter) && this.callers.add(waiter),
      checkDeadline: () => this.endOverdue(),
    };
    this.endOverdue();
    if (this.running.size < this.slots) {
      this.running.add(waiter);
      return void start(waiter);
    }
    // Chained here, so that the attempt runs in the async context of its own call.
    const turn = defer();
    turn.promise.then(() => this.running.has(waiter) && start(waiter));
    waiter.admit = turn.resolve;
    (task.waiters ? this.callers : this.refreshes).add(waiter);
    return waiter;
  }

  private leave(waiter: Waiter): void {
    this.callers.withdraw(waiter);
    this.refreshes.withdraw(waiter);
    const next = this.running.delete(waiter) && (this.callers.shift() ?? this.refreshes.shift());
    if (!next) return;
    this.running.add(next);
    next.admit?.();
  }

  /** An attempt past its deadline gives its slot up, even if the host never ran its timer. */
  private endOverdue(): void {
    if (this.running.size >= this.slots) this.running.values().next().value?.task.timer?.fireIfDue();
  }
}
