import { type Tracer, trace } from '@opentelemetry/api';
import { OBSERVERS, type Observable } from '../../api/observer.js';
import { checkArgument, fields, optional, refuse, text } from '../../core/options/checks.js';
import { SpanObserver } from './span-observer.js';
import { nameOf, type Wrapper } from './wrapper.js';

interface TraceOptions {
  /**
   * The name in each span's name, and in its `swr.name` attribute.
   * @default the wrapper's name
   */
  name?: string | undefined;
  /**
   * The tracer that makes the spans.
   * @default trace.getTracer('swr-memo')
   */
  tracer?: Tracer | undefined;
}

const readOptions = fields({
  name: optional(text),
  tracer: optional((given, name) =>
    typeof (given as Tracer | null)?.startSpan === 'function'
      ? (given as Tracer)
      : refuse(given, name, 'a Tracer, as provider.getTracer() returns'),
  ),
});

/**
 * Makes a span for each load of the wrapper, and for each caller who waits for someone else's load. A hit makes no
 * span. A stale hit adds an event to the caller's span. Arguments, keys, values and error messages are never recorded.
 *
 * @returns A function that stops the tracing. Spans that are open still end.
 * @example
 * const stop = traceLoads(getUser, { name: 'users' });
 */
export function traceLoads(wrapper: Wrapper, options?: TraceOptions): () => void {
  const observers =
    (wrapper as Observable | undefined)?.[OBSERVERS] ??
    refuse(wrapper, 'the first argument of traceLoads', 'made by swr() or helpersOf()');
  const { name = nameOf(wrapper), tracer = trace.getTracer('swr-memo') } = checkArgument(
    traceLoads,
    readOptions,
    options,
  );
  const observer = new SpanObserver(tracer, name);
  observers.push(observer);
  return () => {
    const index = observers.indexOf(observer);
    if (index >= 0) observers.splice(index, 1);
  };
}
