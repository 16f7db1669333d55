import type { ObservedLoad, Observer } from '../../api/observer.js';
import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { CacheView } from '../../core/reports/cache-list.js';
import { Forecast, type LoadOutcome } from './forecast/forecast.js';
import { fullHashOf } from './forecast/hashes.js';
import { SECOND } from './format.js';
import { isEqual } from './measure/equal.js';
import { RunningLoads } from './measure/running-loads.js';
import type { Traffic } from './measure/traffic.js';

/** From this age on, an answer is far past `staleAfter`. */
export const oldAgeOf = ({ staleAfter }: CacheView['settings']): number =>
  typeof staleAfter === 'number' ? Math.max(staleAfter * 10, 5 * SECOND) : Infinity;

/** A call that has found a stale entry. Before the wrapper returns, it is given that entry or begins to wait. */
interface StaleCall {
  readonly key: Key;
  readonly isDependent: boolean;
  readonly hasOwnLoad: boolean;
}

/** Observes one wrapper. Only that wrapper refers to it strongly, so the two are collected together. */
export class Watcher implements Observer {
  forecast: Forecast | undefined = undefined;
  isCalled = false;
  readonly running = new RunningLoads();
  private staleCall: StaleCall | undefined = undefined;

  constructor(
    readonly view: CacheView,
    private readonly traffic: Traffic,
    private readonly mayForecast: () => boolean,
  ) {}

  called(key: Key, status: 'fresh' | 'stale' | 'miss', storedAt: number | undefined, isDependent: boolean): void {
    const now = Date.now();
    if (!this.isCalled) this.traffic.wrappers++;
    this.isCalled = true;
    this.staleCall = status === 'stale' ? { key, isDependent, hasOwnLoad: false } : undefined;
    this.traffic.called(status === 'miss', now);
    if (status === 'miss' && !isDependent) this.traffic.misses++;
    // A caller who finds a stale entry may wait for a new value instead, so `stale` counts those ages.
    if (status === 'fresh') this.traffic.ages.add(now - (storedAt as number));
    if (!this.forecast && this.mayForecast()) this.forecast = new Forecast(this.view);
    this.forecast?.called(fullHashOf(key), status === 'miss', now);
    if (isDependent && status !== 'fresh') this.forecast?.calledFromAbove();
  }

  stale(storedAt: number): void {
    const { traffic } = this;
    const age = Date.now() - storedAt;
    this.staleCall = undefined;
    traffic.ages.add(age);
    // A slow or failing load explains an old answer too, and has another cure.
    if (age > oldAgeOf(this.view.settings) + 2 * traffic.recentLoadTime && !traffic.failures.inARow) {
      traffic.oldAnswers++;
    }
  }

  wait(load: ObservedLoad): void {
    const call = this.staleCallOn(load.key);
    this.staleCall = undefined;
    // The refresh of a derived value waits for its sources, but its own caller has had an answer.
    if (call && !call.isDependent) {
      this.traffic.waited(Date.now());
      this.forecast?.waited();
    }
    if (!call?.hasOwnLoad) this.forecast?.simulation.joined(fullHashOf(load.key), load, Date.now());
  }

  written(change: Change): void {
    this.forecast?.written(change);
  }

  load(load: ObservedLoad, run: () => void): void {
    const startedAt = Date.now();
    const hash = fullHashOf(load.key);
    const replaced = load.reason === 'refresh' ? this.view.entryOf(load.key) : undefined;
    this.running.began(startedAt);
    this.forecast?.loadBegan(hash, load);
    load.outcome.then((outcome) => {
      this.running.ended(startedAt, Date.now());
      if (outcome.isAbandoned) return;
      if (!outcome.fromStore) this.measure(load, outcome, hash, startedAt);
      if (outcome.ok && replaced?.ok) this.traffic.refreshed(isEqual(replaced.value, outcome.result));
      this.forecast?.loadEnded(hash, load, outcome);
    });
    const call = this.staleCallOn(load.key);
    run();
    // The function may have called the wrapper meanwhile.
    this.staleCall = call && { ...call, hasOwnLoad: true };
  }

  private staleCallOn(key: Key): StaleCall | undefined {
    return Object.is(this.staleCall?.key, key) ? this.staleCall : undefined;
  }

  private measure({ reason }: ObservedLoad, { ok, result }: LoadOutcome, hash: number, startedAt: number): void {
    const { traffic } = this;
    const now = Date.now();
    traffic.loaded(now - startedAt, now);
    if (ok) traffic.failures.succeeded(hash, now);
    else traffic.failures.failed(hash, reason === 'refresh', result, now);
    this.forecast?.simulation.loadTimes.add(now - startedAt);
  }
}
