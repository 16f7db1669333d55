// Has callers wait for flights, and carries out the verdict of `wait-verdict.ts`. These promises never reject.

import type { Key } from '../../api/options.js';
import { seemsHung, timeLimit } from '../attempts/timeouts.js';
import type { Core } from '../core.js';
import type { Flight } from '../flights/flight.js';
import { addWaiter, promisingFlight, startBeside, startFlight } from '../flights/launch.js';
import { ABANDONED, type Outcome } from '../flights/outcome.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';
import { outcomeOf } from './entry-view.js';
import { type Waiter, waitVerdict } from './wait-verdict.js';

/**
 * Keeps a new caller from joining a flight that is past its deadline, even if the host never ran its timer, or one that
 * has read a source value which a write has reached since.
 */
export function retireOutdated({ flights }: Core, key: Key): void {
  const flight = flights.current(key);
  if (flight?.reads?.isOvertaken) flights.supersede(key);
  flight?.timer?.fireIfDue();
}

/** For a miss. It starts the key's flight, or joins it. */
export function waitForLoad(core: Core, call: Call, earlier?: Waiter): Promise<Outcome> {
  const { counts, warnings } = core.reporter;
  const flight = core.flights.current(call.key);
  if (!flight) return startFlight(core, call, 'miss').outcome;
  const waiter: Waiter = { ...(earlier ?? arrive(core, call, 'any')), wants: 'any' };
  warnings.shared(call);
  if (seemsHung(core, flight)) warnings.hung(flight);
  counts.joined++;
  return join(core, flight, waiter);
}

/** For the helper `refresh`. It starts a load or joins one. */
export function waitForNewValue(core: Core, call: Call, waiter = arrive(core, call, 'new')): Promise<Outcome> {
  const flight = promisingFlight(core, call.key);
  if (!flight) return startFlight(core, call, 'forced').outcome;
  flight.distrustsValue = true;
  return join(core, flight, waiter);
}

/** For a call on a stale value. After `timeout`, the caller takes the cached value, provided there still is one. */
export function waitForRefresh(core: Core, call: Call, flight: Flight, timeout: number): Promise<Outcome> {
  const waiter = arrive(core, call, 'fresher');
  const wait = new Promise<Outcome>((resolve) => {
    let isWaiting = true;
    const giveUp = (): void => {
      const slot = core.table.findValue(call.key);
      if (!slot) return;
      isWaiting = false;
      flight.addWaiters(-1);
      resolve(outcomeOf(core.table, slot));
    };
    const timer = new Timer(giveUp, timeout, true);
    const finish = (outcome: Outcome): void => {
      timer.cancel();
      if (isWaiting) resolve(conclude(core, flight, waiter, outcome));
    };
    flight.outcome.then(finish, () => finish(ABANDONED));
  });
  return observed(core, flight, wait);
}

function arrive({ flights }: Core, call: Call, wants: Waiter['wants']): Waiter {
  return { call, wants, startedAt: Date.now(), since: flights.tagLog.latest };
}

function join(core: Core, flight: Flight, waiter: Waiter): Promise<Outcome> {
  addWaiter(core, waiter.call, flight);
  const wait = host.follow(flight.outcome, timeLimit(core, true), (isDead): Outcome => {
    if (isDead) core.flights.abandon(flight);
    // A flight that is silent may only be slow. It then still answers the request that started it.
    else core.flights.fence(flight);
    return ABANDONED;
  });
  return observed(core, flight, wait).then((outcome) => conclude(core, flight, waiter, outcome));
}

function conclude(core: Core, flight: Flight, waiter: Waiter, outcome: Outcome): Outcome | Promise<Outcome> {
  const { call, wants } = waiter;
  const slot = core.table.findValue(call.key);
  const verdict = waitVerdict(waiter, flight, outcome, !!slot);
  if (verdict === 'outcome') return outcome;
  if (wants === 'any') core.reporter.counts.joined--;
  if (verdict === 'entry') return outcomeOf(core.table, slot, wants === 'any' ? 'miss' : undefined);
  if (verdict === 'own load') return startBeside(core, call).outcome;
  return wants === 'new' ? waitForNewValue(core, call, waiter) : waitForLoad(core, call, waiter);
}

function observed({ reporter }: Core, flight: Flight, wait: Promise<Outcome>): Promise<Outcome> {
  for (const observer of reporter.observers) observer.wait(flight, wait);
  return wait;
}
