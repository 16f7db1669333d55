import type { ObservedLoad, Observer } from '../../api/observer.js';
import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { CacheView } from '../../core/reports/cache-list.js';
import { Forecast, type LoadOutcome } from './forecast/forecast.js';
import { fullHashOf } from './forecast/hashes.js';
import { SECOND } from './format.js';
import { isEqual } from './measure/equal.js';
import type { Traffic } from './measure/traffic.js';

/** From this age on, an answer is far past `staleAfter`. */
export const oldAgeOf = ({ staleAfter }: CacheView['settings']): number =>
  typeof staleAfter === 'number' ? Math.max(staleAfter * 10, 5 * SECOND) : Infinity;

/** Observes one wrapper. Only that wrapper refers to it strongly, so the two are collected together. */
export class Watcher implements Observer {
  forecast: Forecast | undefined = undefined;
  isCalled = false;
  /** How many loads are running, and since when none of them has ended. */
  running = 0;
  silentSince = 0;

  constructor(
    readonly view: CacheView,
    private readonly traffic: Traffic,
    private readonly mayForecast: () => boolean,
  ) {}

  called(key: Key, status: 'fresh' | 'stale' | 'miss', storedAt: number | undefined): void {
    const now = Date.now();
    this.isCalled = true;
    this.traffic.called(status === 'miss', now);
    // A caller who finds a stale entry may wait for a new value instead, so `stale` counts those ages.
    if (status === 'fresh') this.traffic.ages.add(now - (storedAt as number));
    if (!this.forecast && this.mayForecast()) this.forecast = new Forecast(this.view);
    this.forecast?.called(fullHashOf(key), status === 'miss', now);
  }

  stale(storedAt: number): void {
    const { traffic } = this;
    const age = Date.now() - storedAt;
    traffic.ages.add(age);
    // A slow or failing load explains an old answer too, and has another cure.
    if (age > oldAgeOf(this.view.settings) + 2 * traffic.recentLoadTime && !traffic.failures.inARow) {
      traffic.oldAnswers++;
    }
  }

  wait(load: ObservedLoad): void {
    this.forecast?.simulation.joined(fullHashOf(load.key), load, Date.now());
  }

  written(change: Change): void {
    this.forecast?.written(change);
  }

  load(load: ObservedLoad, run: () => void): void {
    const startedAt = Date.now();
    const hash = fullHashOf(load.key);
    const replaced = load.reason === 'refresh' ? this.view.entryOf(load.key) : undefined;
    if (!this.running++) this.silentSince = startedAt;
    this.forecast?.loadBegan(hash, load);
    load.outcome.then((outcome) => {
      this.running--;
      this.silentSince = Date.now();
      if (outcome.isAbandoned) return;
      if (!outcome.fromStore) this.measure(load, outcome, hash, startedAt);
      if (outcome.ok && replaced?.ok) this.traffic.refreshed(isEqual(replaced.value, outcome.result));
      this.forecast?.loadEnded(hash, load, outcome);
    });
    run();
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
