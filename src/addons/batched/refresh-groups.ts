import type { Key } from '../../api/options.js';
import type { Group, Grouping } from '../../core/scheduling/refresh-queue.js';
import { Countdown } from './countdown.js';

/** A group that still takes refreshes. */
interface OpenGroup extends Group {
  /** Asks for a slot now, unless it has already. */
  send(): void;
}

/**
 * Gathers the refreshes of each scope for `wait`, so that they share one slot of `concurrency`. They then start in the
 * same turn, and so leave as one batch. A group takes further refreshes until it is full or has its slot.
 */
export function gatherRefreshes(size: number, wait: number): Grouping {
  const open = new Map<Key | undefined, OpenGroup>();

  function openGroup(scope: Key | undefined, enqueue: (group: Group) => void): OpenGroup {
    const countdown = new Countdown(wait, () => group.send());
    let isSent = false;
    const group: OpenGroup = {
      jobs: new Set(),
      send() {
        countdown.cancel();
        if (!isSent) enqueue(group);
        isSent = true;
      },
      close() {
        countdown.cancel();
        if (open.get(scope) === group) open.delete(scope);
      },
      renew: () => countdown.renew(),
    };
    open.set(scope, group);
    return group;
  }

  return (job, { scope }, enqueue) => {
    open.get(scope)?.renew?.();
    const group = open.get(scope) ?? openGroup(scope, enqueue);
    if (group.jobs.add(job).size >= size) {
      open.delete(scope);
      group.send();
    }
    return group;
  };
}
