import type { Served, Times } from './api/entry.js';
import type { Cache } from './cache.js';
import type { Slot } from './entries/slot.js';
import { isOrdinary } from './input/key.js';
import type { Call } from './loading/call.js';
import { survives } from './loading/cross-request.js';
import { addWaiters, type Flight } from './loading/flights.js';
import { timeoutOf } from './loading/retry.js';
import type { LoadFunction } from './loading/signal.js';
import { requestScoped } from './runtime/host.js';
import { defer, quiet, rejection } from './runtime/promises.js';
import { startTimer } from './runtime/timer.js';

/** Answers a call: with the value, or with a `Served` if `detailed`. It never throws. */
export type Serve = (self: unknown, args: unknown[], detailed: boolean) => Promise<unknown>;

function describe(value: unknown, status: Served['status'], times?: Times): Served {
  const now = Date.now();
  const { storedAt = now, staleAt = now, expiresAt = now } = times ?? {};
  return { value, status, storedAt, staleAt, expiresAt };
}

/** Answers the commonest call, a fresh value for one string or number, as `serve` would. It leaves all else to it. */
export function createShortCut({
  settings,
  counts,
  table,
}: Cache): (argument: unknown) => Promise<unknown> | undefined {
  if (settings.key || settings.version) return () => undefined;
  return (argument) => {
    const slot = isOrdinary(argument) ? table.find(argument) : 0;
    if (table.statusOf(slot) !== 'fresh' || table.isError(slot)) return undefined;
    counts.hits++;
    table.touch(slot);
    return Promise.resolve(table.resultOf(slot));
  };
}

export function createServe(fn: LoadFunction, cache: Cache): Serve {
  const { settings, keyFor, counts, table, flights, loader, watch } = cache;

  function serve(self: unknown, args: unknown[], detailed: boolean): Promise<unknown> {
    try {
      if (cache.closed) return bypass(self, args, detailed);
      const key = keyFor(args);
      watch?.used({ key, self, args });
      const slot = table.find(key);
      const status = table.statusOf(slot);
      if (status === 'fresh') {
        counts.hits++;
        table.touch(slot);
        return fromEntry(slot, status, detailed);
      }
      const timer = flights.current(key)?.timer;
      if (timer && Date.now() >= timer.dueAt) {
        // A flight past its deadline takes no new callers, even if the host never ran its timer.
        timer.fire();
        return serve(self, args, detailed);
      }
      if (status === 'stale') {
        counts.staleHits++;
        table.touch(slot);
        return serveStale({ key, self, args }, slot, detailed);
      }
      counts.misses++;
      if (slot) table.retire(slot);
      return serveMiss({ key, self, args }, detailed);
    } catch (error) {
      return rejection(error);
    }
  }

  function bypass(self: unknown, args: unknown[], detailed: boolean): Promise<unknown> {
    const result = Promise.resolve(fn.apply(self, args));
    return quiet(result.then((value) => (detailed ? describe(value, 'miss') : value)));
  }

  function fromEntry(slot: Slot, status: Served['status'], detailed: boolean): Promise<unknown> {
    const result = table.resultOf(slot);
    if (table.isError(slot)) return rejection(result);
    return Promise.resolve(detailed ? describe(result, status, table.timesOf(slot)) : result);
  }

  function fromFlight(flight: Flight, detailed: boolean): Promise<unknown> {
    const { promise } = flight.answer;
    return detailed ? quiet(promise.then((value) => describe(value, 'miss', flight.times))) : promise;
  }

  function joinable({ key }: Call): Flight | undefined {
    const flight = flights.current(key);
    return flight?.invalidatedTags ? undefined : flight;
  }

  function serveStale(call: Call, slot: Slot, detailed: boolean): Promise<unknown> {
    const patient = settings.softTimeout > 0 && !table.isError(slot) && !cache.backoff.isPaused(call.key);
    if (settings.background && patient) return awaitRefresh(call, detailed);
    // Read first: waitUntil is user code, and may change the table.
    const answer = fromEntry(slot, 'stale', detailed);
    if (settings.background) loader.refresh(call);
    return answer;
  }

  /** Waits `softTimeout` for the refresh. If it is late or fails, takes the cached value, provided there still is one. */
  function awaitRefresh(call: Call, detailed: boolean): Promise<unknown> {
    const running = joinable(call);
    const flight = running ?? loader.start(call, 'refresh');
    if (!running) cache.hooks.waitUntil(flight.answer.promise, flight);
    const { promise, resolve } = defer<unknown>();
    let waiting = true;

    function finish(loaded: boolean): void {
      const slot = loaded ? 0 : table.findValue(call.key);
      if (!waiting || !(slot || flight.ended)) return;
      waiting = false;
      timer.cancel();
      addWaiters(flight, -1);
      const status = table.statusOf(slot) === 'fresh' ? 'fresh' : 'stale';
      resolve(slot ? fromEntry(slot, status, detailed) : fromFlight(flight, detailed));
    }

    const timer = startTimer(() => finish(false), settings.softTimeout, true);
    addWaiters(flight, 1);
    flight.answer.promise.then(
      () => finish(true),
      () => finish(false),
    );
    return quiet(promise);
  }

  function serveMiss(call: Call, detailed: boolean): Promise<unknown> {
    const flight = joinable(call);
    if (!flight) return fromMiss(loader.start(call, 'miss'), call, detailed);
    counts.joined++;
    addWaiters(flight, 1);
    if (!requestScoped) return fromMiss(flight, call, detailed);
    return quiet(
      survives(flights, flight, timeoutOf(settings, true)).then((answered) => {
        if (answered) return fromMiss(flight, call, detailed);
        counts.joined--;
        return serveMiss(call, detailed);
      }),
    );
  }

  /** A stale record from the store is served as a stale entry is. */
  function fromMiss(flight: Flight, call: Call, detailed: boolean): Promise<unknown> {
    if (!settings.store) return fromFlight(flight, detailed);
    return quiet(
      flight.answer.promise.then(() => {
        const slot = flight.adopted ? table.findValue(call.key) : 0;
        return table.statusOf(slot) === 'stale' ? serveStale(call, slot, detailed) : fromFlight(flight, detailed);
      }),
    );
  }

  return serve;
}
