import { type BatchObservableCallback, type Meter, metrics, type Observable } from '@opentelemetry/api';
import type { Stats } from '../api/stats.js';
import { fields, optional, refuse, text } from '../options/checks.js';

interface InstrumentOptions {
  /**
   * The value of the `swr.name` attribute.
   * @default the wrapper's name
   */
  name?: string | undefined;
  /**
   * The meter that makes the instruments. The default needs the global meter provider to be set first.
   * @default metrics.getMeter('swr-memo')
   */
  meter?: Meter | undefined;
}

type Definition = [kind: 'total' | 'level', name: string, unit: string, description: string];

const INSTRUMENTS: Record<keyof Stats, Definition> = {
  hits: ['total', 'swr.hits', '{call}', 'Calls that found a fresh entry'],
  staleHits: ['total', 'swr.stale_hits', '{call}', 'Calls that found a stale entry'],
  misses: ['total', 'swr.misses', '{call}', 'Calls that found no unexpired entry in the process'],
  joined: ['total', 'swr.joined', '{call}', 'Misses that shared a running load'],
  loads: ['total', 'swr.loads', '{load}', 'Loads that ran the function'],
  refreshes: ['total', 'swr.refreshes', '{load}', 'Loads that refreshed a stale entry'],
  errors: ['total', 'swr.errors', '{load}', 'Loads that failed'],
  evictions: ['total', 'swr.evictions', '{entry}', 'Live entries removed to make room'],
  expirations: ['total', 'swr.expirations', '{entry}', 'Entries removed because they had expired'],
  unkept: ['total', 'swr.unkept', '{result}', 'Results that a failing option or maxSize kept out'],
  storeErrors: ['total', 'swr.store_errors', '{error}', 'Failures of the store'],
  entries: ['level', 'swr.entries', '{entry}', 'Entries held'],
  active: ['level', 'swr.active', '{load}', 'Loads running'],
  queued: ['level', 'swr.queued', '{load}', 'Loads waiting for a slot or a batch'],
};

const readOptions = fields({
  name: optional(text),
  meter: optional((given, name) =>
    (given as Meter | null)?.addBatchObservableCallback ? (given as Meter) : refuse(given, name, 'a Meter'),
  ),
});

type Wrapper = { readonly name?: string | undefined; stats(): Stats };

/** The wrappers of one name on one meter. OpenTelemetry keeps only the last value observed for a name, so they add up. */
interface Series {
  /** How often each was instrumented. */
  readonly wrappers: Map<Wrapper, number>;
  /** The totals of those that have stopped, so that no counter ever falls. */
  readonly stopped: Partial<Stats>;
  end(): void;
}

const STATS = Object.keys(INSTRUMENTS) as (keyof Stats)[];
const TOTALS = STATS.filter((stat) => INSTRUMENTS[stat][0] === 'total');
const seriesByMeter = new WeakMap<Meter, Map<string, Series>>();

function addTo(sums: Partial<Stats>, stats: Stats, names: (keyof Stats)[]): void {
  for (const stat of names) sums[stat] = (sums[stat] ?? 0) + (stats[stat] ?? 0);
}

function startSeries(meter: Meter, name: string): Series {
  const observables = STATS.map((stat): Observable => {
    const [kind, metric, unit, description] = INSTRUMENTS[stat];
    return meter[kind === 'total' ? 'createObservableCounter' : 'createObservableGauge'](metric, { unit, description });
  });
  const wrappers = new Map<Wrapper, number>();
  const stopped: Partial<Stats> = {};
  const observe: BatchObservableCallback = (result) => {
    const sums = { ...stopped };
    for (const wrapper of wrappers.keys()) addTo(sums, wrapper.stats(), STATS);
    for (const [index, stat] of STATS.entries())
      result.observe(observables[index], sums[stat] ?? 0, { 'swr.name': name });
  };
  meter.addBatchObservableCallback(observe, observables);
  return { wrappers, stopped, end: () => meter.removeBatchObservableCallback(observe, observables) };
}

/**
 * Publishes `wrapper.stats()` as observable instruments. They are read when metrics are collected, so a call pays
 * nothing. Wrappers that share a name are added up. The meter keeps the wrapper alive until the returned function
 * is called.
 *
 * @returns A function that stops the publishing.
 */
export function instrument(wrapper: Wrapper, options?: InstrumentOptions): () => void {
  if (typeof wrapper?.stats !== 'function') refuse(wrapper, 'the first argument of instrument', 'made by swr()');
  const { name = wrapper.name || 'anonymous', meter = metrics.getMeter('swr-memo') } = readOptions(options, '');
  const byName = seriesByMeter.get(meter) ?? new Map<string, Series>();
  const series = byName.get(name) ?? startSeries(meter, name);
  const { wrappers } = series;
  seriesByMeter.set(meter, byName.set(name, series));
  wrappers.set(wrapper, (wrappers.get(wrapper) ?? 0) + 1);

  let isOn = true;
  return () => {
    if (!isOn) return;
    isOn = false;
    const uses = wrappers.get(wrapper) as number;
    if (uses > 1) wrappers.set(wrapper, uses - 1);
    else if (wrappers.delete(wrapper) && wrappers.size) addTo(series.stopped, wrapper.stats(), TOTALS);
    else if (byName.delete(name)) series.end();
  };
}
