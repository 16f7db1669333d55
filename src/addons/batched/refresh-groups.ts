import type { Key } from '../../api/options.js';
import type { Job, Line } from '../../core/scheduling/line.js';
import type { Grouping, Place } from '../../core/scheduling/refresh-queue.js';
import { Countdown } from './countdown.js';

/** A group that still takes refreshes. */
interface OpenGroup {
  add(job: Job): Place;
  renew(): void;
}

/**
 * Gathers the refreshes of each scope for `wait`, so that they share one slot of `concurrency`. They then start in the
 * same turn, and so leave as one batch. A group takes further refreshes until it is full or has its slot.
 */
export function gatherRefreshes(size: number, wait: number): Grouping {
  const open = new Map<Key | undefined, OpenGroup>();

  function openGroup(scope: Key | undefined, line: Line): OpenGroup {
    const jobs = new Set<Job>();
    const countdown = new Countdown(wait, send);
    const renew = (): void => countdown.renew();
    let isSent = false;

    function send(): void {
      countdown.cancel();
      if (!isSent) line.push(run);
      isSent = true;
    }

    function close(): void {
      countdown.cancel();
      if (open.get(scope) === group) open.delete(scope);
    }

    function run(): Promise<unknown> {
      close();
      return Promise.all(Array.from(jobs, (job) => job()));
    }

    function leave(job: Job): void {
      jobs.delete(job);
      if (jobs.size) return;
      close();
      line.jobs.delete(run);
    }

    function add(job: Job): Place {
      if (jobs.add(job).size >= size) {
        close();
        send();
      }
      return { release: () => leave(job), renew };
    }

    const group = { add, renew };
    open.set(scope, group);
    return group;
  }

  return (job, line, { scope }) => {
    open.get(scope)?.renew();
    return (open.get(scope) ?? openGroup(scope, line)).add(job);
  };
}
