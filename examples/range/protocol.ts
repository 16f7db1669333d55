import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';

export type Route = 'list' | 'expand';

export interface Query {
  readonly route: Route;
  readonly expression: string;
}

/** A status other than 200. */
export class StatusError extends Error {
  override name = 'StatusError';
  constructor(
    readonly status: number,
    readonly statusText: string,
  ) {
    super(`${status} ${statusText}`);
  }
}

/** The server says that the expression is wrong. */
export class RangeException extends Error {
  override name = 'RangeException';
}

/** The body could not be read to its end. */
export class BodyError extends Error {
  override name = 'BodyError';
}

const MAX_FORM_BYTES = 2 ** 20;

export const formEscape = (expression: string): string =>
  new URLSearchParams({ '': expression }).toString().slice('='.length);

/** Stricter than URLSearchParams, which would let a bad escape through as other text. */
function formUnescape(escaped: string): string {
  try {
    return decodeURIComponent(escaped.replaceAll('+', ' '));
  } catch {
    throw new StatusError(400, 'Bad escape in the expression');
  }
}

/** Makes text safe for a header or a log line. */
export const printable = (unsafe: string): string =>
  unsafe.replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

async function* limited(request: IncomingMessage): AsyncIterable<Buffer> {
  let size = 0;
  // Read to the end even when it is too large, so that the answer can be sent.
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_FORM_BYTES) yield chunk;
  }
  if (size > MAX_FORM_BYTES) throw new StatusError(413, 'The expression is over 1 MiB');
}

/** Throws a `StatusError` with the answer for a request that is not a query. */
export async function readQuery(request: IncomingMessage): Promise<Query> {
  const [, route, escaped = ''] = /^\/range\/(list|expand)(?:\?(.*))?$/s.exec(request.url ?? '') ?? [];
  if (route !== 'list' && route !== 'expand') throw new StatusError(404, 'Use /range/list or /range/expand');
  if (request.method === 'GET') return { route, expression: formUnescape(escaped) };
  if (request.method !== 'PUT') throw new StatusError(405, 'Use GET or PUT');
  const field = (await text(limited(request))).split('&').find((pair) => pair.startsWith('query='));
  if (field === undefined) throw new StatusError(400, 'The form has no query field');
  return { route, expression: formUnescape(field.slice('query='.length)) };
}
