import type { Key } from '../../api/options.js';
import type { Timeouts } from '../attempts/timeouts.js';
import type { Table } from '../entries/table.js';
import { host } from '../host/host.js';
import type { Call } from '../keys/call.js';
import type { Backoff } from '../recovery/backoff.js';
import type { Hooks } from '../reports/hooks.js';
import type { RefreshQueue } from '../scheduling/refresh-queue.js';
import { Flight, type Reason } from './flight.js';
import type { Flights } from './flights.js';
import type { Seam } from './seam.js';
import type { Source } from './source.js';
import type { Updates } from './updates.js';

/** Starts flights. A flight that a caller waits for starts at once, and the others wait for a slot of `concurrency`. */
export class Loader {
  constructor(
    private readonly hooks: Hooks,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly updates: Updates,
    private readonly timeouts: Timeouts,
    private readonly backoff: Backoff,
    private readonly queue: RefreshQueue,
    private readonly source: Source,
  ) {}

  /** Promise 5: this flight does not wait for `concurrency`. It replaces the key's queued refresh, if there is one. */
  start(call: Call, reason: Reason, waiters = 1, isForced = false): Flight {
    return this.launch(new Flight(call, reason, waiters, isForced), 'add');
  }

  /** Starts a load for one caller, beside the key's flight if there is one. Only that flight may then be stored. */
  startBeside(call: Call): Flight {
    return this.launch(new Flight(call, 'miss', 1), 'addBeside');
  }

  /** Whether the key has a refresh that is queued, or a load that is running and not past its deadline. */
  hasRefresh(key: Key): boolean {
    const flight = this.promising(key);
    return flight ? !flight.timer?.isDue() : this.queue.has(key);
  }

  /**
   * Keeps a new caller from joining a flight that is past its deadline, even if the host never ran its timer, or one
   * that has read a source value which a write has reached since.
   */
  retireOutdated(key: Key): void {
    const flight = this.flights.current(key);
    if (flight && this.seam.derivation?.isOvertaken(flight)) this.flights.supersede(key);
    flight?.timer?.fireIfDue();
  }

  /**
   * Queues a refresh, unless the key has one or is backing off. `onDropped` is called if changed arguments keep the
   * refresh from being stored.
   */
  refreshLater(call: Call, onDropped?: () => void): Promise<unknown> | undefined {
    const { key } = call;
    if (this.promising(key) || this.queue.has(key)) return undefined;
    // Promise 7: only a key with an entry has a queued refresh. The entry may have gone since the caller saw it.
    if (!this.table.find(key) || !this.backoff.admits(key)) return undefined;
    const isStale = (): boolean => this.table.statusOf(this.table.find(key)) === 'stale';
    return this.queue.add(call, () => {
      if (!isStale()) return undefined;
      const { outcome } = this.start(call, 'refresh', 0);
      if (onDropped) outcome.then(({ isForStarterOnly }) => isForStarterOnly && isStale() && onDropped());
      return outcome;
    });
  }

  /**
   * Starts the key's refresh at once or joins it, for a caller who waits. Returns `undefined` while the key is backing
   * off.
   */
  refreshNow(call: Call): Flight | undefined {
    const running = this.promising(call.key);
    if (running ? this.backoff.isPaused(call.key) : !this.backoff.admits(call.key)) return undefined;
    running?.addWaiters(1);
    const flight = running ?? this.start(call, 'refresh');
    if (!running) this.hooks.waitUntil(flight.outcome, flight);
    return flight;
  }

  /** The key's current flight, unless it seems to have hung. Such a flight must not hold up the key's refreshes. */
  promising(key: Key): Flight | undefined {
    const flight = this.flights.current(key);
    // In a stream of updates that all hang, the current one is always young.
    const oldest = flight?.reason === 'update' ? (this.flights.oldestSuperseded(key) ?? flight) : flight;
    return oldest && !this.timeouts.isOutlastedBy(oldest) ? flight : undefined;
  }

  /** No call comes between adding the flight and the `try`. If it overflowed the stack, the flight would never end. */
  private launch(flight: Flight, add: 'add' | 'addBeside'): Flight {
    this.flights[add](flight);
    try {
      if (flight.reason === 'update') this.updates.started(flight);
      this.queue.removed(flight.key);
      let load = (): void => this.source.load(flight);
      for (const observer of this.hooks.observers) load = observer.load.bind(observer, flight, load);
      load();
    } catch (error) {
      // The stack has overflowed, as it does when a function calls its own wrapper too deeply. There is no room to
      // clean up here, so the flight fails in a later promise step.
      Promise.resolve().then(() => this.fail(flight, error));
    }
    if (!flight.background) host.outliveRequest(flight.outcome, this.hooks, flight);
    return flight;
  }

  private fail(flight: Flight, error: unknown): void {
    const { abort } = flight;
    this.updates.ended(flight, false);
    this.flights.end(flight, { ok: false, result: error, status: 'miss' });
    abort?.(error);
  }
}
