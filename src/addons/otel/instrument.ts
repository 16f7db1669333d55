import { type Meter, metrics } from '@opentelemetry/api';
import { processWide } from '../../core/host/process-wide.js';
import { checkArgument, fields, optional, refuse, text } from '../../core/options/checks.js';
import { Series } from './series.js';
import { nameOf, type Wrapper } from './wrapper.js';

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

const readOptions = fields({
  name: optional(text),
  meter: optional((given, name) =>
    (given as Meter | null)?.addBatchObservableCallback ? (given as Meter) : refuse(given, name, 'a Meter'),
  ),
});

/** The ESM and CommonJS builds share each series. Two series of one name would overwrite each other's values. */
function seriesOf(meter: Meter, name: string): Series {
  const byMeter = processWide('series', () => new WeakMap<Meter, Map<string, Series>>());
  const byName = byMeter.get(meter) ?? new Map<string, Series>();
  const series = byName.get(name) ?? new Series(meter, name);
  byMeter.set(meter, byName.set(name, series));
  return series;
}

/**
 * Publishes `wrapper.stats()` as observable instruments. They are read when metrics are collected, so a call pays
 * nothing. Wrappers that share a name are added up. The meter keeps the wrapper alive until the returned function
 * is called.
 *
 * @returns A function that stops the publishing. The wrapper's counts stay in its name's counters, and leave its gauges.
 */
export function instrument(wrapper: Wrapper, options?: InstrumentOptions): () => void {
  if (typeof wrapper?.stats !== 'function') refuse(wrapper, 'the first argument of instrument', 'made by swr()');
  const { name = nameOf(wrapper), meter = metrics.getMeter('swr-memo') } = checkArgument(
    instrument,
    readOptions,
    options,
  );
  const series = seriesOf(meter, name);
  series.add(wrapper);

  let isStopped = false;
  return () => {
    if (!isStopped) series.remove(wrapper);
    isStopped = true;
  };
}
