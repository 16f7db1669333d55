import type { Key, Limit } from '../api/options.js';
import type { TableListener } from '../entries/table.js';
import { host } from '../host/host.js';
import { type Deferred, defer, ignore, quiet } from '../host/promises.js';
import type { Hooks } from '../reports/hooks.js';
import type { Warnings } from '../reports/warnings.js';
import type { Progress } from './progress.js';

/**
 * A place in p-limit's queue. p-limit cannot cancel one, so the ticket of a dropped refresh goes to the next refresh.
 * That keeps its queue no longer than the table, even while every slot hangs.
 */
interface Ticket {
  job?: Job | undefined;
  spent?: boolean;
}

interface Job {
  readonly ticket: Ticket;
  readonly queuedAt: number;
  readonly turn: Deferred;
  readonly done: Promise<unknown>;
}

/** Shared by the wrappers that have yet to refresh, and never written. */
const NO_JOBS = new Map<Key, Job>();

/** The refreshes that wait for a slot of `concurrency`, at most one a key. */
export class RefreshQueue implements TableListener {
  private jobs = NO_JOBS;
  private spareTickets: Ticket[] = [];
  /** Made for the first refresh, which many wrappers never have. */
  private limit: Limit | undefined;
  private turns = 0;
  /** How long the last refresh took. `undefined` if it failed: an outage also backs the queue up, and has another cure. */
  private loadTime: number | undefined = 0;

  constructor(
    private readonly createLimit: () => Limit,
    private readonly hooks: Hooks,
    private readonly progress: Progress,
    private readonly warnings: Warnings,
  ) {}

  get size(): number {
    return this.jobs.size;
  }

  /** Whether the key has a refresh whose turn will come. If the turns were lost, the queue starts afresh. */
  has(key: Key): boolean {
    const job = this.jobs.get(key);
    if (!job) return false;
    const { activeCount, pendingCount } = this.limit as Limit;
    // clearQueue() was called on a shared limit, or the host has ended the job's request.
    if (activeCount + pendingCount >= this.size && Date.now() - job.queuedAt <= host.patience) return true;
    for (const lost of this.jobs.keys()) this.removed(lost);
    this.spareTickets = [];
    this.limit = undefined;
    return false;
  }

  /** The slot is held until the promise of `refresh` settles. */
  add(key: Key, refresh: () => Promise<{ ok: boolean }> | undefined): void {
    const turn = defer();
    const turnsBefore = this.turns;
    // Chained here, so that the refresh runs in the async context of this call whichever ticket it has.
    const done = turn.promise.then(() => {
      if (this.jobs.get(key) !== job) return;
      const startedAt = Date.now();
      const keys = this.size + this.turns++ - turnsBefore;
      this.leave(key);
      if (hasToWait && this.loadTime !== undefined) {
        this.warnings.queued(key, startedAt - job.queuedAt, keys, this.loadTime);
      }
      return refresh()?.then(({ ok }) => {
        this.loadTime = ok ? Date.now() - startedAt : undefined;
      }, ignore);
    });
    const job: Job = { ticket: this.takeTicket(), queuedAt: Date.now(), turn, done };
    // Otherwise a late turn only means that the host was frozen.
    const hasToWait = !!this.limit?.pendingCount;
    job.ticket.job = job;
    if (this.jobs === NO_JOBS) this.jobs = new Map();
    this.jobs.set(key, job);
    this.hooks.waitUntil(done);
  }

  /** Drops the key's refresh. */
  removed(key: Key): void {
    const job = this.size ? this.jobs.get(key) : undefined;
    if (!job) return;
    job.ticket.job = undefined;
    this.spareTickets.push(job.ticket);
    job.turn.resolve();
    this.leave(key);
  }

  private leave(key: Key): void {
    this.jobs.delete(key);
    this.progress.made();
  }

  // Apart from add, so that a ticket does not keep the arguments of its first refresh alive.
  private takeTicket(): Ticket {
    for (let spare = this.spareTickets.pop(); spare; spare = this.spareTickets.pop()) if (!spare.spent) return spare;
    const ticket: Ticket = {};
    this.limit ??= this.createLimit();
    const redeemed = this.limit(async () => {
      ticket.spent = true;
      ticket.job?.turn.resolve();
      await ticket.job?.done;
    });
    // A ticket that died with its request would hold its slot for ever.
    host.protect(quiet(redeemed), this.hooks);
    return ticket;
  }
}
