import { createServer, type IncomingMessage, type Server } from 'node:http';
import { printable, type Query, RangeException, readQuery, StatusError } from './protocol.js';

export interface Answer {
  body: string;
  status?: number;
  headers?: Record<string, string | number>;
}

function answerForError(error: unknown): Answer {
  if (error instanceof RangeException) return { body: '', headers: { RangeException: printable(error.message) } };
  if (!(error instanceof StatusError)) return { status: 500, body: `${error}\n` };
  return {
    status: error.status,
    body: `${error.statusText}\n`,
    headers: error.status === 405 ? { Allow: 'GET, PUT' } : {},
  };
}

/** One line in the common log format. */
function logLine({ socket, method, url, httpVersion }: IncomingMessage, status: number, bytes: number): string {
  const [, day, month, year, time] = new Date().toUTCString().split(' ');
  const requestLine = printable(`${method} ${url} HTTP/${httpVersion}`.replace(/["\\]/g, '\\$&'));
  return `${socket?.remoteAddress ?? '-'} - - [${day}/${month}/${year}:${time} +0000] "${requestLine}" ${status} ${bytes || '-'}`;
}

/** A server of the range protocol. `answer` may throw a `RangeException` or a `StatusError`. */
export function serveRange(answer: (query: Query) => Answer | Promise<Answer>, log?: (line: string) => void): Server {
  return createServer(async (request, response) => {
    const { status = 200, headers, body } = await readQuery(request).then(answer).catch(answerForError);
    response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', ...headers }).end(body);
    log?.(logLine(request, status, Buffer.byteLength(body)));
  });
}
