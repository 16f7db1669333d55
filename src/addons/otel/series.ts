import type { BatchObservableCallback, BatchObservableResult, Meter, Observable } from '@opentelemetry/api';
import type { Stats } from '../../api/stats.js';
import { INSTRUMENTS } from './definitions.js';
import type { Wrapper } from './wrapper.js';

const STATS = Object.keys(INSTRUMENTS) as (keyof Stats)[];
const TOTALS = STATS.filter((stat) => INSTRUMENTS[stat][0] === 'total');

function addTo(sums: Partial<Stats>, stats: Stats, names: (keyof Stats)[], sign = 1): void {
  for (const stat of names) sums[stat] = (sums[stat] ?? 0) + sign * (stats[stat] ?? 0);
}

function createObservable(meter: Meter, stat: keyof Stats): Observable {
  const [kind, metric, unit, description] = INSTRUMENTS[stat];
  return meter[kind === 'total' ? 'createObservableCounter' : 'createObservableGauge'](metric, { unit, description });
}

/**
 * Publishes the sum of the wrappers that have one name on one meter. They have to be added up here, because
 * OpenTelemetry keeps only the last value that is observed for a name.
 */
export class Series {
  /** How many times each wrapper has been added. */
  private readonly wrappers = new Map<Wrapper, number>();
  /** The totals of the wrappers that were removed. They stay in the sum, so that no counter ever falls. */
  private readonly removedTotals: Partial<Stats> = {};
  /** What each removed wrapper has left in `removedTotals`. It is taken out if the wrapper is added again. */
  private readonly leftBy = new WeakMap<Wrapper, Stats>();
  private readonly observables: Observable[];
  private readonly callback: BatchObservableCallback = (result) => this.observe(result);
  private isPublishing = false;

  constructor(
    private readonly meter: Meter,
    private readonly name: string,
  ) {
    this.observables = STATS.map((stat) => createObservable(meter, stat));
  }

  add(wrapper: Wrapper): void {
    const left = this.leftBy.get(wrapper);
    if (left) addTo(this.removedTotals, left, TOTALS, -1);
    this.leftBy.delete(wrapper);
    this.wrappers.set(wrapper, (this.wrappers.get(wrapper) ?? 0) + 1);
    if (!this.isPublishing) this.meter.addBatchObservableCallback(this.callback, this.observables);
    this.isPublishing = true;
  }

  remove(wrapper: Wrapper): void {
    const count = this.wrappers.get(wrapper) as number;
    if (count > 1) this.wrappers.set(wrapper, count - 1);
    else {
      const stats = { ...wrapper.stats() };
      this.wrappers.delete(wrapper);
      this.leftBy.set(wrapper, stats);
      addTo(this.removedTotals, stats, TOTALS);
    }
  }

  private observe(result: BatchObservableResult): void {
    const sums = { ...this.removedTotals };
    for (const wrapper of this.wrappers.keys()) addTo(sums, wrapper.stats(), STATS);
    for (const [index, stat] of STATS.entries()) {
      result.observe(this.observables[index], sums[stat] ?? 0, { 'swr.name': this.name });
    }
    // The SDK is going through its list of callbacks now. It would skip the next one if this one left the list.
    if (!this.wrappers.size) queueMicrotask(() => this.endIfEmpty());
  }

  /** The SDK repeats a gauge's last value for ever. So a series ends only after it has published its gauges as 0. */
  private endIfEmpty(): void {
    if (this.wrappers.size) return;
    this.meter.removeBatchObservableCallback(this.callback, this.observables);
    this.isPublishing = false;
  }
}
