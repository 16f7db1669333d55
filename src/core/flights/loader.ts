import type { Key } from '../../api/options.js';
import type { Timeouts } from '../attempts/timeouts.js';
import { host } from '../host/host.js';
import type { Call } from '../keys/call.js';
import type { Reporter } from '../reports/reporter.js';
import type { RefreshQueue } from '../scheduling/refresh-queue.js';
import { Flight, type Purpose } from './flight.js';
import type { Flights } from './flights.js';
import type { Source } from './source.js';

/** Starts flights. Promise 5: a flight that is started here does not wait for `concurrency`. */
export class Loader {
  constructor(
    private readonly reporter: Reporter,
    private readonly flights: Flights,
    private readonly timeouts: Timeouts,
    private readonly queue: RefreshQueue,
    /** A store replaces it. */
    public source: Source,
  ) {}

  /** The flight replaces the key's queued refresh, if there is one. */
  start(call: Call, purpose: Purpose, waiters = 1): Flight {
    return this.launch(new Flight(call, purpose, waiters), 'add');
  }

  /** Starts a load for one caller, beside the key's flight if there is one. Only that flight may then be stored. */
  startBeside(call: Call): Flight {
    return this.launch(new Flight(call, 'miss', 1), 'addBeside');
  }

  /** The key's current flight, unless it seems to have hung. Such a flight must not hold up the key's refreshes. */
  promising(key: Key): Flight | undefined {
    const flight = this.flights.current(key);
    // In a stream of updates that all hang, the current one is always young.
    const oldest = flight?.purpose === 'update' ? (this.flights.oldestSuperseded(key) ?? flight) : flight;
    return oldest && !this.timeouts.isOutlastedBy(oldest) ? flight : undefined;
  }

  /** No call comes between adding the flight and the `try`. If it overflowed the stack, the flight would never end. */
  private launch(flight: Flight, add: 'add' | 'addBeside'): Flight {
    this.flights[add](flight);
    try {
      this.queue.removed(flight.key);
      let load = (): void => this.source.load(flight);
      for (const observer of this.reporter.observers) load = observer.load.bind(observer, flight, load);
      load();
    } catch (error) {
      // The stack has overflowed, as it does when a function calls its own wrapper too deeply. There is no room to
      // clean up here, so the flight fails in a later promise step.
      Promise.resolve().then(() => {
        const { abort } = flight;
        this.flights.end(flight, { kind: 'direct', ok: false, result: error, status: 'miss' });
        abort?.(error);
      });
    }
    if (!flight.background) host.outliveRequest(flight.outcome, this.reporter, flight);
    return flight;
  }
}
