import { type Meter, metrics } from '@opentelemetry/api';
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

const seriesByMeter = new WeakMap<Meter, Map<string, Series>>();

/**
 * Publishes `wrapper.stats()` as observable instruments. They are read when metrics are collected, so a call pays
 * nothing. Wrappers that share a name are added up. The meter keeps the wrapper alive until the returned function
 * is called.
 *
 * @returns A function that stops the publishing.
 */
export function instrument(wrapper: Wrapper, options?: InstrumentOptions): () => void {
  if (typeof wrapper?.stats !== 'function') refuse(wrapper, 'the first argument of instrument', 'made by swr()');
  const { name = nameOf(wrapper), meter = metrics.getMeter('swr-memo') } = checkArgument(
    instrument,
    readOptions,
    options,
  );
  const byName = seriesByMeter.get(meter) ?? new Map<string, Series>();
  const series = byName.get(name) ?? new Series(meter, name);
  seriesByMeter.set(meter, byName.set(name, series));
  series.add(wrapper);

  let isStopped = false;
  return () => {
    if (isStopped) return;
    isStopped = true;
    series.remove(wrapper);
    if (!series.isEmpty) return;
    byName.delete(name);
    series.end();
  };
}
