import type { Task } from '../../core/attempts/attempt.js';
import type { Gate, Permit, Start } from '../../core/attempts/gate.js';
import { inThisContext } from '../../core/host/promises.js';
import { WaitQueue } from '../../core/scheduling/wait-queue.js';

interface Waiter extends Permit {
  readonly task: Task;
  admit?: () => void;
}

/** The gate of `maxLoads`, which is the one exception to promise 5. Callers go first, in order, and then refreshes. */
export function capLoads(slots: number): Gate<Task> {
  const running = new Set<Waiter>();
  const callers = new WaitQueue<Waiter>();
  const refreshes = new WaitQueue<Waiter>();

  function enter(task: Task, start: Start): Permit | undefined {
    const waiter: Waiter = {
      task,
      release: () => release(waiter),
      waitersChanged: () => task.waiters && refreshes.delete(waiter) && callers.push(waiter),
      checkDeadline,
    };
    checkDeadline();
    if (running.size < slots) {
      running.add(waiter);
      return void start(waiter);
    }
    waiter.admit = inThisContext(() => running.has(waiter) && start(waiter));
    (task.waiters ? callers : refreshes).push(waiter);
    return waiter;
  }

  function release(waiter: Waiter): void {
    callers.delete(waiter);
    refreshes.delete(waiter);
    const next = running.delete(waiter) && (callers.shift() ?? refreshes.shift());
    if (!next) return;
    running.add(next);
    next.admit?.();
  }

  /** An attempt past its deadline gives its slot up, even if the host never ran its timer. */
  function checkDeadline(): void {
    if (running.size >= slots) running.values().next().value?.task.timer?.fireIfDue();
  }

  return { enter };
}
