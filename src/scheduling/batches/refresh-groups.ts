import type { Group, Grouping } from '../refresh-queue.js';
import { after } from './after.js';

/**
 * Gathers refreshes for `wait`, so that they share one slot of `concurrency`. They then start in the same turn, and so
 * leave as one batch. A group takes further refreshes until it is full or has its slot.
 */
export function gatherRefreshes(size: number, wait: number): Grouping {
  let open: (Group & { send(): void }) | undefined;

  function openGroup(enqueue: (group: Group) => void): Group & { send(): void } {
    let isSent = false;
    const stopWaiting = after(wait, () => group.send(), false);
    const group = {
      jobs: [],
      send() {
        stopWaiting();
        if (!isSent) enqueue(group);
        isSent = true;
      },
      close() {
        stopWaiting();
        if (open === group) open = undefined;
      },
    };
    return group;
  }

  return (job, _call, enqueue) => {
    const group = open ?? openGroup(enqueue);
    open = group.jobs.push(job) < size ? group : undefined;
    if (!open) group.send();
    return group;
  };
}
