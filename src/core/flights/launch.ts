import type { Key } from '../../api/options.js';
import { runAttempts } from '../attempts/retry.js';
import { seemsHung } from '../attempts/timeouts.js';
import type { Core } from '../core.js';
import { host } from '../host/host.js';
import type { Call } from '../keys/call.js';
import { commit } from './commit.js';
import { evaluate } from './evaluation.js';
import { Flight, type Purpose } from './flight.js';
import { dependentOf } from './seam.js';

/** Promise 5: this flight does not wait for `concurrency`. It replaces the key's queued refresh, if there is one. */
export function startFlight(core: Core, call: Call, purpose: Purpose, isAwaited = true): Flight {
  core.flights.supersede(call.key);
  return launch(core, new Flight(call, purpose), isAwaited);
}

/** Starts a load for one caller, beside the key's flight if there is one. Only that flight may then be stored. */
export const startBeside = (core: Core, call: Call): Flight => launch(core, new Flight(call, 'miss'), true);

export function addWaiter(core: Core, call: Call, flight: Flight): void {
  flight.addWaiters(dependentOf(core)?.waitFor(call, flight) ?? 1);
}

/** The key's current flight, unless it seems to have hung. Such a flight must not hold up the key's refreshes. */
export function promisingFlight(core: Core, key: Key): Flight | undefined {
  const { flights } = core;
  const flight = flights.current(key);
  // In a stream of updates that all hang, the current one is always young.
  const oldest = flight?.purpose === 'update' ? (flights.oldestSuperseded(key) ?? flight) : flight;
  return oldest && !seemsHung(core, oldest) ? flight : undefined;
}

/** No call comes between adding the flight and the `try`. If it overflowed the stack, the flight would never end. */
function launch(core: Core, flight: Flight, isAwaited: boolean): Flight {
  const { reporter, flights, shared } = core;
  let overflow: unknown;
  // The stack overflows when a function calls its own wrapper too deeply. There is then no room even to plan the
  // clean-up, so that is done first.
  Promise.resolve().then(() => {
    if (!overflow) return;
    const { abort } = flight;
    flights.end(flight, { kind: 'direct', ok: false, result: overflow, status: 'miss' });
    abort?.(overflow);
  });
  if (isAwaited) addWaiter(core, flight.call, flight);
  flights.add(flight);
  try {
    core.queue.removed(flight.key);
    let load = (): void => {
      if (shared) shared.load(flight);
      else runAttempts(core, flight, (result) => commit(core, flight, evaluate(core, flight, result)));
    };
    for (const observer of reporter.observers) load = observer.load.bind(observer, flight, load);
    load();
  } catch (error) {
    overflow = error;
  }
  if (!flight.background) host.outliveRequest(flight.outcome, reporter, flight);
  return flight;
}
