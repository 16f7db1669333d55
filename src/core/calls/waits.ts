import type { Observer } from '../../api/observer.js';
import type { Counts } from '../../api/stats.js';
import type { TagIndex } from '../../features/tags/tag-index.js';
import type { Warnings } from '../../features/warnings/warnings.js';
import type { Timeouts } from '../attempts/timeouts.js';
import type { Slot } from '../entries/slot.js';
import type { Table } from '../entries/table.js';
import { ABANDONED, type Arrival, type Flight, mayServeJoiner, type Outcome } from '../flights/flight.js';
import type { Flights } from '../flights/flights.js';
import type { Loader } from '../flights/loader.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';

/** Decides what a caller gets who has to wait for a load. Its promises never reject. */
export class Waits {
  constructor(
    private readonly timeouts: Timeouts,
    private readonly counts: Counts,
    private readonly table: Table,
    private readonly tags: TagIndex | undefined,
    private readonly flights: Flights,
    private readonly loader: Loader,
    private readonly warnings: Warnings,
    private readonly observers: Observer[],
  ) {}

  /** Starts the key's flight, or joins it. */
  forLoad(call: Call, earlier?: Arrival): Promise<Outcome> {
    const flight = this.flights.current(call.key);
    if (!flight) return this.loader.start(call, 'miss').outcome;
    const arrival = earlier ?? this.arrivalNow();
    this.warnings.shared(call);
    if (this.timeouts.isOutlastedBy(flight)) this.warnings.hung(flight);
    this.counts.joined++;
    flight.addWaiters(1);
    return this.observed(flight, this.follow(flight)).then((outcome) => {
      if (mayServeJoiner(outcome, arrival)) return outcome;
      this.counts.joined--;
      const slot = this.table.findValue(call.key);
      return slot ? this.outcomeOf(slot, 'miss') : this.loadAgain(call, outcome, arrival);
    });
  }

  /**
   * Waits for the key's refresh, for `timeout` at most. If the refresh is late or fails, the caller takes the cached
   * value, provided there still is one. Returns `undefined` while the key is backing off.
   */
  forRefresh(call: Call, timeout: number): Promise<Outcome> | undefined {
    const { table } = this;
    const flight = this.loader.refreshNow(call);
    if (!flight) return undefined;
    const wait = new Promise<Outcome>((resolve) => {
      const arrival = this.arrivalNow();
      let isWaiting = true;
      const fallBack = (): void => {
        const slot = table.findValue(call.key);
        if (!slot) return;
        isWaiting = false;
        flight.addWaiters(-1);
        resolve(this.outcomeOf(slot, table.statusOf(slot) === 'fresh' ? 'fresh' : 'stale'));
      };
      const timer = new Timer(fallBack, timeout, true);
      const finish = (outcome: Outcome): void => {
        timer.cancel();
        const isForCaller = mayServeJoiner(outcome, arrival);
        if (isWaiting && !(isForCaller && outcome.ok)) fallBack();
        const isOwn = outcome.isForStarterOnly && flight.call === call;
        if (isWaiting) resolve(isForCaller || isOwn ? outcome : this.loadAgain(call, outcome, arrival));
      };
      flight.outcome.then(finish, () => finish(ABANDONED));
    });
    return this.observed(flight, wait);
  }

  /** For the helper `refresh`. It starts a load or joins one, and never falls back on the cached value. */
  forForcedLoad(call: Call, hasSeenStale: boolean, arrival = this.arrivalNow()): Promise<Outcome> {
    const { loader } = this;
    const flight = loader.promising(call.key);
    // The stale record's entry may have been evicted already, and a miss would only read that record again.
    const reason = hasSeenStale || this.table.findValue(call.key) ? 'refresh' : 'miss';
    if (!flight) return loader.start(call, reason, 1, true).outcome;
    flight.isForced = true;
    flight.addWaiters(1);
    return this.observed(flight, this.follow(flight)).then((outcome) => {
      if (mayServeJoiner(outcome, arrival)) return outcome;
      return outcome.isForStarterOnly
        ? loader.startBeside(call).outcome
        : this.forForcedLoad(call, hasSeenStale, arrival);
    });
  }

  /** For a caller whose flight has ended with an outcome that the caller may not have. */
  private loadAgain(call: Call, outcome: Outcome, arrival: Arrival): Promise<Outcome> {
    // The arguments might change again in a shared load, so each waiting caller loads for itself, in parallel.
    if (outcome.isForStarterOnly) return this.loader.startBeside(call).outcome;
    // The next flight began after the caller came, so no invalidation makes the caller wait a third time.
    return this.forLoad(call, arrival);
  }

  private observed(flight: Flight, wait: Promise<Outcome>): Promise<Outcome> {
    for (const observer of this.observers) observer.wait(flight, wait);
    return wait;
  }

  private follow(flight: Flight): Promise<Outcome> {
    return host.follow(flight.outcome, this.timeouts.of(true), (isDead) => {
      if (isDead) this.flights.abandon(flight);
      // A flight that is silent may only be slow. It then still answers the request that started it.
      else this.flights.fence(flight);
      return ABANDONED;
    });
  }

  private arrivalNow(): Arrival {
    return { time: Date.now(), number: this.flights.tagLog.latest };
  }

  outcomeOf(slot: Slot, status: Outcome['status']): Outcome {
    const { table } = this;
    const tags = this.tags?.tagsOf(table.keyOf(slot));
    return { ok: !table.isError(slot), result: table.resultOf(slot), status, times: table.timesOf(slot), tags };
  }
}
