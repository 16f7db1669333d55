import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeAll } from 'vitest';

export function useContextManager() {
  beforeAll(() => {
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  });
  afterAll(() => context.disable());
}

export const idOf = (span) => span.spanContext().spanId;
export const parentOf = (span) => span.parentSpanContext?.spanId;
export const linksOf = (span) => span.links.map((link) => link.context.spanId);

/** A real tracer, and the spans that it has ended. */
export function createTracing() {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const tracer = provider.getTracer('test');
  const all = () => exporter.getFinishedSpans();
  const named = (name) => all().filter((span) => span.name === name);

  /** Runs `action` in a new span, as a request's handler does. */
  const inSpan = (name, action) =>
    tracer.startActiveSpan(name, async (span) => {
      try {
        return await action();
      } finally {
        span.end();
      }
    });

  function only(name) {
    const spans = named(name);
    if (spans.length !== 1) throw new Error(`${spans.length} spans are named ${name}`);
    return spans[0];
  }

  return { provider, tracer, all, named, only, inSpan };
}
