import { type Context, context, createContextKey, type Span, trace } from '@opentelemetry/api';
import type { ObservedLoad } from '../../api/observer.js';

// A wrapper may be traced twice. Its observers are then nested, so the inner one runs with the outer one's span active.
// Its own span still has to point at the caller. So the outer observer leaves the caller's context for it to find.

interface Start {
  load?: ObservedLoad;
  caller: Context;
}

/** Context keys are registered symbols, so the ESM and CommonJS builds agree on this one. */
const START = createContextKey('swr-memo.load-start');

/** The context of the call that starts the load. */
export function callerContextOf(load: ObservedLoad): Context {
  const active = context.active();
  const start = active.getValue(START) as Start | undefined;
  return start?.load === load ? start.caller : active;
}

/** Starts the load with `span` as its active span. */
export function runInSpan(span: Span, load: ObservedLoad, run: () => void): void {
  const start: Start = { load, caller: callerContextOf(load) };
  context.with(trace.setSpan(start.caller, span).setValue(START, start), run);
  // A connection that the function opens keeps this context. It must not keep the load's arguments and value too.
  start.load = undefined;
}
