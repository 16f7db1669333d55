import pLimit from 'p-limit';
import type { Limit } from '../../api/options.js';
import { host } from '../host/host.js';
import { markHandled } from '../host/promises.js';
import type { Reporter } from '../reports/reporter.js';
import { WaitQueue } from './wait-queue.js';

/** A line that has stalled for this long may have lost its requests. */
const STALL = 100;

/** It holds its slot until its promise settles. */
export type Job = () => Promise<unknown>;

/** The jobs that wait for a slot of `concurrency`. */
export interface Line {
  readonly limit: Limit;
  /** A job may leave at any time. */
  readonly jobs: WaitQueue<Job>;
  push(job: Job): void;
  /** Makes up for the requests that `clearQueue()` has taken from a shared limit. */
  renew(): void;
}

/**
 * p-limit cannot cancel a task. So a task asks only for a slot, and gives it to the job that is oldest by then. A job that
 * leaves passes its request to the next one. That keeps p-limit's queue as short as the line, even while every slot hangs.
 */
export function lineFor(concurrency: number | Limit, reporter: Reporter): Line {
  const limit = typeof concurrency === 'number' ? pLimit(concurrency) : concurrency;
  const jobs = new WaitQueue<Job>();
  // Requests are numbered, and granted in order. So those before a granted one have been served, or lost.
  let [asked, granted, askedAt, stalledSince] = [0, 0, 0, 0];

  function requestSlot(): void {
    askedAt = Date.now();
    if (asked === granted) stalledSince = askedAt;
    const number = ++asked;
    const slot = limit(async () => {
      granted = Math.max(granted, number);
      askedAt = stalledSince = Date.now();
      const job = jobs.shift();
      requestEnough();
      await job?.();
    });
    // A task that died with its request would hold its slot for ever.
    host.outliveRequest(markHandled(slot), reporter);
  }

  function requestEnough(): void {
    while (asked - granted < jobs.size) requestSlot();
  }

  function renew(): void {
    if (limit !== concurrency) return;
    if (limit.activeCount + limit.pendingCount < asked - granted) granted = asked;
    // Other work can hide a loss, and then only a further request finds it out. The stall doubles before each one.
    else if (Date.now() - askedAt > Math.max(askedAt - stalledSince, STALL)) requestSlot();
    requestEnough();
  }

  function push(job: Job): void {
    jobs.push(job);
    requestEnough();
  }

  return { limit, jobs, push, renew };
}
