import type { Task } from '../../core/attempts/attempt.js';
import type { Gate, Permit, Start } from '../../core/attempts/gate.js';
import { inThisContext } from '../../core/host/promises.js';
import { WaitQueue } from '../../core/scheduling/wait-queue.js';

interface Waiter extends Permit {
  readonly task: Task;
  admit?: () => void;
}

/** The gate of `maxLoads`, which is the one exception to promise 5. Callers go first, in order, and then refreshes. */
export class LoadCap implements Gate<Task> {
  private readonly running = new Set<Waiter>();
  private readonly callers = new WaitQueue<Waiter>();
  private readonly refreshes = new WaitQueue<Waiter>();

  constructor(private readonly slots: number) {}

  enter(task: Task, start: Start): Permit | undefined {
    const waiter: Waiter = {
      task,
      release: () => this.release(waiter),
      waitersChanged: () => task.waiters && this.refreshes.delete(waiter) && this.callers.push(waiter),
      checkDeadline: () => this.endOverdue(),
    };
    this.endOverdue();
    if (this.running.size < this.slots) {
      this.running.add(waiter);
      return void start(waiter);
    }
    waiter.admit = inThisContext(() => this.running.has(waiter) && start(waiter));
    (task.waiters ? this.callers : this.refreshes).push(waiter);
    return waiter;
  }

  private release(waiter: Waiter): void {
    this.callers.delete(waiter);
    this.refreshes.delete(waiter);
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
