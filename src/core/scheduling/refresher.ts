import type { Key } from '../../api/options.js';
import type { Table } from '../entries/table.js';
import type { Flight } from '../flights/flight.js';
import type { Loader } from '../flights/loader.js';
import type { Call } from '../keys/call.js';
import type { Backoff } from '../recovery/backoff.js';
import type { Reporter } from '../reports/reporter.js';
import type { RefreshQueue } from './refresh-queue.js';

/** Refreshes stale entries, one load at a time for each key, and no sooner than recovery allows. */
export class Refresher {
  constructor(
    private readonly reporter: Reporter,
    private readonly table: Table,
    private readonly backoff: Backoff,
    private readonly queue: RefreshQueue,
    private readonly loader: Loader,
  ) {}

  /** Whether the key has a refresh that is queued, or a load that is running and not past its deadline. */
  isUnderWay(key: Key): boolean {
    const flight = this.loader.promising(key);
    return flight ? !flight.timer?.isDue() : this.queue.has(key);
  }

  /**
   * Queues a refresh, unless the key has one or is backing off. `onDropped` is called if changed arguments keep the
   * refresh from being stored.
   */
  later(call: Call, onDropped?: () => void): Promise<unknown> | undefined {
    const { key } = call;
    if (this.loader.promising(key) || this.queue.has(key)) return undefined;
    // Promise 7: only a key with an entry has a queued refresh. The entry may have gone since the caller saw it.
    if (!this.table.find(key) || !this.backoff.admits(key)) return undefined;
    const isStale = (): boolean => this.table.statusOf(this.table.find(key)) === 'stale';
    return this.queue.add(call, () => {
      if (!isStale()) return undefined;
      const { outcome } = this.loader.start(call, 'refresh', 0);
      if (onDropped) outcome.then(({ kind }) => kind === 'private' && isStale() && onDropped());
      return outcome;
    });
  }

  /** Starts the key's refresh or joins it, for a caller who waits. Returns `undefined` while the key is backing off. */
  now(call: Call): Flight | undefined {
    const running = this.loader.promising(call.key);
    if (running ? this.backoff.isPaused(call.key) : !this.backoff.admits(call.key)) return undefined;
    running?.addWaiters(1);
    const flight = running ?? this.loader.start(call, 'refresh');
    if (!running) this.reporter.waitUntil(flight.outcome, flight);
    return flight;
  }
}
