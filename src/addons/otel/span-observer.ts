import {
  diag,
  isSpanContextValid,
  type Link,
  type Span,
  type SpanContext,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import type { ObservedLoad, Observer } from '../../api/observer.js';
import { recordFailure } from './failure.js';
import { callerContextOf, runInSpan } from './load-context.js';

/** The SDK keeps 128 events of a span by default. A list of stale values must not push the application's own out. */
const MAX_STALE_EVENTS = 10;

/** A tracer that throws must fail no call. Its error goes to OpenTelemetry's own log. */
function guarded<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    diag.error('swr-memo: the tracer failed', error);
    return undefined;
  }
}

const linksTo = (target: SpanContext | undefined): Link[] =>
  target && isSpanContextValid(target) ? [{ context: target }] : [];

function recordOutcome(span: Span, load: ObservedLoad, outcome: Awaited<ObservedLoad['outcome']>): void {
  span.setAttributes({ 'swr.source': outcome.fromStore ? 'store' : 'origin', 'swr.attempts': load.attempts });
  if (outcome.isAbandoned) span.setAttribute('swr.abandoned', true);
  else if (!outcome.ok) recordFailure(span, outcome.result);
}

/** Turns what one wrapper does into the spans and events of one tracer. */
export class SpanObserver implements Observer {
  /** For the links of those who wait. A load that began before the tracing has no span. */
  private readonly loadSpans = new WeakMap<ObservedLoad, SpanContext>();
  private readonly staleEvents = new WeakMap<Span, number>();

  constructor(
    private readonly tracer: Tracer,
    private readonly name: string,
  ) {}

  load(load: ObservedLoad, run: () => void): void {
    const span = guarded(() => this.startLoadSpan(load));
    if (!span) {
      run();
      return;
    }
    load.outcome.then((outcome) => {
      guarded(() => recordOutcome(span, load, outcome));
      guarded(() => span.end());
    });
    runInSpan(span, load, run);
  }

  wait(load: ObservedLoad, ended: Promise<unknown>): void {
    guarded(() => {
      const links = linksTo(this.loadSpans.get(load));
      const span = this.tracer.startSpan(`swr.wait ${this.name}`, { attributes: { 'swr.name': this.name }, links });
      const end = (): void => guarded(() => span.end());
      ended.then(end, end);
    });
  }

  stale(storedAt: number): void {
    guarded(() => {
      const span = trace.getActiveSpan();
      if (!span?.isRecording()) return;
      const count = this.staleEvents.get(span) ?? 0;
      if (count >= MAX_STALE_EVENTS) return;
      this.staleEvents.set(span, count + 1);
      // The age is negative only if the clock was set back.
      span.addEvent('swr.stale', { 'swr.name': this.name, 'swr.age_ms': Math.max(Date.now() - storedAt, 0) });
    });
  }

  private startLoadSpan(load: ObservedLoad): Span {
    const caller = callerContextOf(load);
    const attributes = { 'swr.name': this.name, 'swr.reason': load.reason };
    // A background refresh outlives the request that triggered it, so it gets a trace of its own.
    const root = load.background;
    const links = root ? linksTo(trace.getSpanContext(caller)) : [];
    const span = this.tracer.startSpan(`swr.load ${this.name}`, { attributes, root, links }, caller);
    this.loadSpans.set(load, span.spanContext());
    return span;
  }
}
