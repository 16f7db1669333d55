import { type Span, SpanStatusCode } from '@opentelemetry/api';

/** The name comes from the class, which is code. The error's own `name` property could hold data. */
function typeOf(error: unknown): string {
  if (Object(error) !== error) return typeof error;
  return Object.getPrototypeOf(error)?.constructor?.name || 'object';
}

/**
 * Marks the span as failed, with only the type of the error. A message often quotes an argument, as in "no user
 * ann@example.com", and a stack begins with the message.
 */
export function recordFailure(span: Span, error: unknown): void {
  span.setStatus({ code: SpanStatusCode.ERROR });
  const type = typeOf(error);
  span.setAttribute('error.type', type);
  span.recordException({ name: type });
}
