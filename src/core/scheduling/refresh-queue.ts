import type { Key } from '../../api/options.js';
import type { TableListener } from '../entries/table.js';
import { host } from '../host/host.js';
import { type Deferred, defer, ignore } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Reporter } from '../reports/reporter.js';
import { type Job, type Line, lineFor } from './line.js';

/** A refresh's place in the line. */
export interface Place {
  release(): void;
  /** Is called when another call needs the refresh, so that a lost timer can be set again. */
  renew?(): void;
}

/** Puts a refresh in the line. Under `batched`, many share one place. */
export type Grouping = (job: Job, line: Line, call: Call) => Place;

export const oneByOne: Grouping = (job, line) => {
  line.push(job);
  return { release: () => line.jobs.delete(job) };
};

/** The refreshes that wait for a slot of `concurrency`, at most one for each key. */
export class RefreshQueue implements TableListener {
  /** These two are made for the first refresh, which many wrappers never have. */
  private waiting: Map<Key, { since: number; place: Place; turn: Deferred }> | undefined;
  private line: Line | undefined;
  private started = 0;
  /** How long the last refresh took, or `undefined` if it failed. A queue that an outage backs up gets no warning. */
  private loadTime: number | undefined = 0;

  constructor(
    private readonly settings: Settings,
    private readonly grouping: Grouping,
    private readonly reporter: Reporter,
  ) {}

  get size(): number {
    return this.waiting?.size ?? 0;
  }

  /** Whether the key has a refresh that will get a slot. */
  has(key: Key): boolean {
    const { waiting } = this;
    const queued = waiting?.get(key);
    if (!waiting || !queued) return false;
    queued.place.renew?.();
    this.line?.renew();
    if (Date.now() - queued.since <= host.presumedDeadAfter) return true;
    // workerd has ended the request that queued it, so the queue starts afresh.
    for (const lost of waiting.keys()) this.removed(lost);
    this.line = undefined;
    return false;
  }

  /** The slot is held until the promise of `refresh` settles. Resolves then, or when the refresh is dropped. */
  add(call: Call, refresh: () => Promise<{ ok: boolean }> | undefined): Promise<unknown> {
    this.waiting ??= new Map();
    this.line ??= lineFor(this.settings.concurrency, this.reporter);
    const { reporter, waiting, line, started } = this;
    const { key } = call;
    const since = Date.now();
    const turn = defer();
    // Chained here, so that the refresh runs in the async context of this call.
    const done = turn.promise.then(() => {
      if (waiting.get(key)?.turn !== turn) return;
      const startedAt = Date.now();
      const keys = waiting.size + this.started++ - started;
      this.removed(key);
      if (hadToWait && this.loadTime !== undefined)
        reporter.warnings.queued(key, startedAt - since, keys, this.loadTime);
      return refresh()?.then(({ ok }) => {
        this.loadTime = ok ? Date.now() - startedAt : undefined;
      }, ignore);
    });
    const job = (): Promise<unknown> => {
      turn.resolve();
      return done;
    };
    waiting.set(key, { since, turn, place: this.grouping(job, line, call) });
    // If a slot was free, a late start only means that the host was frozen.
    const hadToWait = line.limit.pendingCount > 0;
    reporter.waitUntil(done);
    return done;
  }

  /** Takes the key's refresh out of the queue. */
  removed(key: Key): void {
    const queued = this.waiting?.get(key);
    if (!queued) return;
    this.waiting?.delete(key);
    queued.place.release();
    this.reporter.progressed();
    queued.turn.resolve();
  }
}
