import pLimit from 'p-limit';
import type { Key, Limit } from '../../api/options.js';
import type { TableListener } from '../entries/table.js';
import { host } from '../host/host.js';
import { defer, ignore, markHandled } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import type { Reporter } from '../reports/reporter.js';
import type { Progress } from './progress.js';
import { WaitQueue } from './wait-queue.js';

/** A queued refresh of one key. */
export interface Job {
  readonly queuedAt: number;
  /** Runs the refresh, unless it has been dropped. */
  readonly start: () => void;
  readonly done: Promise<unknown>;
}

/** Jobs that share one slot of `concurrency`. Without `batched`, each job is a group of its own. */
export interface Group {
  readonly jobs: Set<Job>;
  /** Is called when the group can take no further jobs, because it has its slot or has lost its last job. */
  close?(): void;
  /** Is called when another call needs one of the group's refreshes, so that a lost timer can be set again. */
  renew?(): void;
}

/** Puts a job in a group, and returns the group. Each group is to be passed to `enqueue` once. */
export type Grouping = (job: Job, call: Call, enqueue: (group: Group) => void) => Group;

export const oneByOne: Grouping = (job, _call, enqueue) => {
  const group = { jobs: new Set([job]) };
  enqueue(group);
  return group;
};

/** The groups that wait for a slot, and the limit that hands the slots out. */
interface Backlog {
  readonly groups: WaitQueue<Group>;
  readonly limit: Limit;
  /** Requests for a slot are numbered, and granted in order. So those before a granted one are served, or lost. */
  asked: number;
  granted: number;
  askedAt: number;
  /** Since when requests have been waiting with none granted. */
  stalledSince: number;
}

/** A backlog that has stalled for this long may have lost its requests. */
const STALL = 100;

/** Shared by the wrappers that have yet to refresh, and never written. */
const NO_JOBS = new Map<Key, { job: Job; group: Group }>();

/**
 * The refreshes that wait for a slot of `concurrency`, at most one for each key.
 *
 * p-limit cannot cancel a task. So a task asks only for a slot, and gives it to the group that is oldest by then. A
 * dropped refresh leaves its request to the next one. That keeps p-limit's queue no longer than the table, even while
 * every slot hangs.
 */
export class RefreshQueue implements TableListener {
  private jobs = NO_JOBS;
  /** Made for the first refresh, which many wrappers never have. */
  private backlog: Backlog | undefined;
  private started = 0;
  /** How long the last refresh took, or `undefined` if it failed. A queue that an outage backs up gets no warning. */
  private loadTime: number | undefined = 0;

  constructor(
    private readonly concurrency: number | Limit,
    private readonly grouping: Grouping,
    private readonly reporter: Reporter,
    private readonly progress: Progress,
  ) {}

  get size(): number {
    return this.jobs.size;
  }

  /** Whether the key has a refresh that will get a slot. */
  has(key: Key): boolean {
    const queued = this.jobs.get(key);
    if (!queued) return false;
    queued.group.renew?.();
    const backlog = this.backlog as Backlog;
    const { limit, asked, granted, askedAt, stalledSince } = backlog;
    const now = Date.now();
    // Requests are lost when clearQueue() is called on a shared limit, or when workerd ends the job's request.
    if (
      limit.activeCount + limit.pendingCount < asked - granted ||
      now - queued.job.queuedAt > host.presumedDeadAfter
    ) {
      this.clear();
      return false;
    }
    // Other work on a shared limit hides such a loss. A further request finds it out, and these come ever more rarely.
    const isShared = limit === this.concurrency;
    if (isShared && now - askedAt > Math.max(askedAt - stalledSince, STALL)) this.requestSlot(backlog);
    return true;
  }

  clear(): void {
    for (const key of this.jobs.keys()) this.removed(key);
    this.backlog = undefined;
  }

  /** The slot is held until the promise of `refresh` settles. Resolves then, or when the refresh is dropped. */
  add(call: Call, refresh: () => Promise<{ ok: boolean }> | undefined): Promise<unknown> {
    const { key } = call;
    const { concurrency } = this;
    if (!this.backlog) {
      const limit = typeof concurrency === 'number' ? pLimit(concurrency) : concurrency;
      this.backlog = { groups: new WaitQueue(), limit, asked: 0, granted: 0, askedAt: 0, stalledSince: 0 };
    }
    const { backlog, started } = this;
    const turn = defer();
    // Chained here, so that the refresh runs in the async context of this call.
    const done = turn.promise.then(() => {
      if (this.jobs.get(key)?.job !== job) return;
      const startedAt = Date.now();
      const keys = this.size + this.started++ - started;
      this.forget(key);
      if (hadToWait && this.loadTime !== undefined) {
        this.reporter.warnings.queued(key, startedAt - job.queuedAt, keys, this.loadTime);
      }
      return refresh()?.then(({ ok }) => {
        this.loadTime = ok ? Date.now() - startedAt : undefined;
      }, ignore);
    });
    const job: Job = { queuedAt: Date.now(), start: turn.resolve, done };
    const group = this.grouping(job, call, this.enqueue.bind(this, backlog));
    // If a slot was free, a late start only means that the host was frozen.
    const hadToWait = backlog.limit.pendingCount > 0;
    if (this.jobs === NO_JOBS) this.jobs = new Map();
    this.jobs.set(key, { job, group });
    this.reporter.waitUntil(done);
    return done;
  }

  /** Drops the key's refresh. */
  removed(key: Key): void {
    const queued = this.size ? this.jobs.get(key) : undefined;
    if (!queued) return;
    const { job, group } = queued;
    group.jobs.delete(job);
    if (!group.jobs.size) {
      group.close?.();
      this.backlog?.groups.delete(group);
    }
    this.forget(key);
    job.start();
  }

  private forget(key: Key): void {
    this.jobs.delete(key);
    this.progress.made();
  }

  private enqueue(backlog: Backlog, group: Group): void {
    backlog.groups.push(group);
    if (backlog.asked - backlog.granted < backlog.groups.size) this.requestSlot(backlog);
  }

  // A method of its own, so that the request does not keep a group and its arguments alive.
  private requestSlot(backlog: Backlog): void {
    backlog.askedAt = Date.now();
    if (backlog.asked === backlog.granted) backlog.stalledSince = backlog.askedAt;
    const number = ++backlog.asked;
    const slot = backlog.limit(async () => {
      backlog.granted = Math.max(backlog.granted, number);
      backlog.askedAt = backlog.stalledSince = Date.now();
      const group = backlog.groups.shift();
      while (backlog.asked - backlog.granted < backlog.groups.size) this.requestSlot(backlog);
      if (!group) return;
      group.close?.();
      for (const job of group.jobs) job.start();
      await Promise.all(Array.from(group.jobs, (job) => job.done));
    });
    // A task that died with its request would hold its slot for ever.
    host.outliveRequest(markHandled(slot), this.reporter);
  }
}
