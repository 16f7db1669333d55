import type { Counts } from '../api/stats.js';
import { timeoutOf } from '../attempts/retry.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import { ABANDONED, type Flight, type Outcome } from '../flights/flight.js';
import type { Flights } from '../flights/flights.js';
import type { Loader } from '../flights/loader.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Warnings } from '../reports/warnings.js';
import { outcomeOf } from './answers.js';

/** The call path: it decides what each caller gets. Its promises never reject. */
export class Calls {
  constructor(
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly loader: Loader,
    private readonly warnings: Warnings,
  ) {}

  /** Gives the slot of a fresh entry, so that a hit allocates nothing, and otherwise the outcome to come. */
  answer(call: Call): Slot | Promise<Outcome> {
    const table = this.table;
    const slot = table.find(call.key);
    const status = table.statusOf(slot);
    if (status === 'fresh') {
      this.counts.hits++;
      table.touch(slot);
      return slot;
    }
    // A flight past its deadline takes no new callers, even if the host never ran its timer.
    if (this.flights.current(call.key)?.timer?.fireIfDue()) return this.answer(call);
    if (status === 'stale') {
      this.counts.staleHits++;
      table.touch(slot);
      return Promise.resolve(this.revalidate(call, outcomeOf(table, slot, status)));
    }
    this.counts.misses++;
    if (slot) table.expireForReload(slot);
    this.warnings.missed(call);
    const loaded = this.load(call);
    // Only a store can end a load with a stale record, and the further step would be a tenth of a miss.
    if (!this.settings.store) return loaded;
    return loaded.then((outcome) => (outcome.status === 'stale' ? this.revalidate(call, outcome) : outcome));
  }

  /** Starts the key's flight, or joins it. */
  private load(call: Call, arrivedAt = this.flights.tagLog.latest): Promise<Outcome> {
    const flight = this.flights.joinable(call.key);
    if (!flight) return this.loader.start(call, 'miss').outcome;
    this.counts.joined++;
    flight.addWaiters(1);
    return this.follow(flight).then((outcome) => {
      if (flight.isFor(outcome, arrivedAt)) return outcome;
      this.counts.joined--;
      // The next flight begins after the caller came, so no caller is late twice.
      const slot = this.table.findValue(call.key);
      return slot ? outcomeOf(this.table, slot, 'miss') : this.load(call, arrivedAt);
    });
  }

  private follow(flight: Flight): Promise<Outcome> {
    return host.follow(flight.outcome, timeoutOf(this.settings, true), (dead) => {
      if (dead) this.flights.abandon(flight);
      // One that is silent may only be slow, and then it still answers its own request.
      else this.flights.fence(flight);
      return ABANDONED;
    });
  }

  /** Has a stale entry refreshed. The caller gets it at once, unless there is a `softTimeout`, or it is in doubt. */
  private revalidate(call: Call, stale: Outcome): Outcome | Promise<Outcome> {
    const { background, softTimeout } = this.settings;
    const patience = this.table.isDoubted(this.table.find(call.key)) ? Infinity : background && softTimeout;
    const flight = patience && stale.ok && this.loader.refreshNow(call);
    if (flight) return this.awaitRefresh(call, flight, patience);
    if (background) this.loader.refreshLater(call);
    return stale;
  }

  /** If the refresh is late or fails, takes the cached value, provided there still is one. */
  private awaitRefresh(call: Call, flight: Flight, patience: number): Promise<Outcome> {
    const table = this.table;
    return new Promise((resolve) => {
      const arrivedAt = this.flights.tagLog.latest;
      let isWaiting = true;
      const fallBack = (): void => {
        const slot = table.findValue(call.key);
        if (!slot) return;
        isWaiting = false;
        flight.addWaiters(-1);
        resolve(outcomeOf(table, slot, table.statusOf(slot) === 'fresh' ? 'fresh' : 'stale'));
      };
      const timer = new Timer(fallBack, patience, true);
      const finish = (outcome: Outcome): void => {
        timer.cancel();
        const mayHave = flight.isFor(outcome, arrivedAt);
        if (isWaiting && !(mayHave && outcome.ok)) fallBack();
        if (isWaiting) resolve(mayHave ? outcome : this.load(call, arrivedAt));
      };
      flight.outcome.then(finish, () => finish(ABANDONED));
    });
  }
}
