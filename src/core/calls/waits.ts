import type { Key } from '../../api/options.js';
import type { Timeouts } from '../attempts/timeouts.js';
import type { Table } from '../entries/table.js';
import type { Flight } from '../flights/flight.js';
import type { Flights } from '../flights/flights.js';
import type { Loader } from '../flights/loader.js';
import { ABANDONED, type Outcome } from '../flights/outcome.js';
import type { Seam } from '../flights/seam.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';
import type { Reporter } from '../reports/reporter.js';
import { outcomeOf } from './entry-view.js';
import { type Waiter, waitVerdict } from './wait-verdict.js';

/** Has callers wait for flights, and carries out the verdict of `wait-verdict.ts`. Its promises never reject. */
export class Waits {
  constructor(
    private readonly reporter: Reporter,
    private readonly seam: Seam,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly timeouts: Timeouts,
    private readonly loader: Loader,
  ) {}

  /**
   * Keeps a new caller from joining a flight that is past its deadline, even if the host never ran its timer, or one
   * that has read a source value which a write has reached since.
   */
  retireOutdated(key: Key): void {
    const flight = this.flights.current(key);
    if (flight && this.seam.derivation?.isOvertaken(flight)) this.flights.supersede(key);
    flight?.timer?.fireIfDue();
  }

  /** For a miss. It starts the key's flight, or joins it. */
  forLoad(call: Call, earlier?: Waiter): Promise<Outcome> {
    const { counts, warnings } = this.reporter;
    const flight = this.flights.current(call.key);
    if (!flight) return this.loader.start(call, 'miss').outcome;
    const waiter: Waiter = { ...(earlier ?? this.arrive(call, 'any')), wants: 'any' };
    warnings.shared(call);
    if (this.timeouts.isOutlastedBy(flight)) warnings.hung(flight);
    counts.joined++;
    return this.join(flight, waiter);
  }

  /** For the helper `refresh`. It starts a load or joins one. */
  forNewValue(call: Call, waiter = this.arrive(call, 'new')): Promise<Outcome> {
    const flight = this.loader.promising(call.key);
    if (!flight) return this.loader.start(call, 'forced').outcome;
    flight.distrustsValue = true;
    return this.join(flight, waiter);
  }

  /** For a call on a stale value. After `timeout`, the caller takes the cached value, provided there still is one. */
  forRefresh(call: Call, flight: Flight, timeout: number): Promise<Outcome> {
    const waiter = this.arrive(call, 'fresher');
    const wait = new Promise<Outcome>((resolve) => {
      let isWaiting = true;
      const giveUp = (): void => {
        const slot = this.table.findValue(call.key);
        if (!slot) return;
        isWaiting = false;
        flight.addWaiters(-1);
        resolve(outcomeOf(this.table, slot));
      };
      const timer = new Timer(giveUp, timeout, true);
      const finish = (outcome: Outcome): void => {
        timer.cancel();
        if (isWaiting) resolve(this.conclude(waiter, flight, outcome));
      };
      flight.outcome.then(finish, () => finish(ABANDONED));
    });
    return this.observed(flight, wait);
  }

  private arrive(call: Call, wants: Waiter['wants']): Waiter {
    return { call, wants, arrivedAt: Date.now(), since: this.flights.tagLog.latest };
  }

  private join(flight: Flight, waiter: Waiter): Promise<Outcome> {
    flight.addWaiters(1);
    const wait = host.follow(flight.outcome, this.timeouts.of(true), (isDead): Outcome => {
      if (isDead) this.flights.abandon(flight);
      // A flight that is silent may only be slow. It then still answers the request that started it.
      else this.flights.fence(flight);
      return ABANDONED;
    });
    return this.observed(flight, wait).then((outcome) => this.conclude(waiter, flight, outcome));
  }

  private conclude(waiter: Waiter, flight: Flight, outcome: Outcome): Outcome | Promise<Outcome> {
    const { call, wants } = waiter;
    const slot = this.table.findValue(call.key);
    const verdict = waitVerdict(waiter, flight, outcome, !!slot);
    if (verdict === 'take outcome') return outcome;
    if (wants === 'any') this.reporter.counts.joined--;
    if (verdict === 'take entry') return outcomeOf(this.table, slot, wants === 'any' ? 'miss' : undefined);
    if (verdict === 'load alone') return this.loader.startBeside(call).outcome;
    return wants === 'new' ? this.forNewValue(call, waiter) : this.forLoad(call, waiter);
  }

  private observed(flight: Flight, wait: Promise<Outcome>): Promise<Outcome> {
    for (const observer of this.reporter.observers) observer.wait(flight, wait);
    return wait;
  }
}
