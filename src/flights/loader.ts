import type { Key } from '../api/options.js';
import type { Table } from '../entries/table.js';
import { host } from '../host/host.js';
import type { Call } from '../keys/call.js';
import type { Hooks } from '../reports/hooks.js';
import type { Backoff } from '../scheduling/backoff.js';
import type { RefreshQueue } from '../scheduling/refresh-queue.js';
import { Flight, type Reason } from './flight.js';
import type { Flights } from './flights.js';
import type { Source } from './source.js';

/** Starts flights: at once for those who wait, and under p-limit for the rest. */
export class Loader {
  constructor(
    private readonly hooks: Hooks,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly backoff: Backoff,
    private readonly queue: RefreshQueue,
    private readonly source: Source,
  ) {}

  /** Promise 5: it waits for no slot of `concurrency`, and takes the place of the key's queued refresh. */
  start(call: Call, reason: Reason, waiters = 1): Flight {
    const flight = new Flight(call, reason, waiters);
    this.flights.add(flight);
    this.queue.removed(call.key);
    this.source.load(flight);
    if (!flight.background) host.protect(flight.outcome, this.hooks, flight);
    return flight;
  }

  /** Whether the key has a refresh that is queued, or a load that is running and not past its deadline. */
  hasRefresh(key: Key): boolean {
    const flight = this.flights.current(key);
    return flight ? !flight.timer?.isDue() : this.queue.has(key);
  }

  /** A flight past its deadline takes no new callers, even if the host never ran its timer. */
  endIfOverdue(key: Key): void {
    this.flights.current(key)?.timer?.fireIfDue();
  }

  /**
   * Queues a refresh, unless the key has one or is backing off. If by its turn the arguments no longer give the key,
   * `onUnloadable` is called in its place.
   */
  refreshLater(call: Call, onUnloadable?: () => void): void {
    const { key } = call;
    if (this.flights.current(key) || this.queue.has(key) || !this.backoff.admits(key)) return;
    this.queue.add(call, () => {
      if (this.table.statusOf(this.table.find(key)) !== 'stale') return undefined;
      if (call.isLoadable()) return this.start(call, 'refresh', 0).outcome;
      onUnloadable?.();
      return undefined;
    });
  }

  /** The key's refresh, with one more waiter. There is none while the key is backing off. */
  refreshNow(call: Call): Flight | undefined {
    const running = this.flights.joinable(call.key);
    if (running ? this.backoff.isPaused(call.key) : !this.backoff.admits(call.key)) return undefined;
    running?.addWaiters(1);
    const flight = running ?? this.start(call, 'refresh');
    if (!running) this.hooks.waitUntil(flight.outcome, flight);
    return flight;
  }
}
