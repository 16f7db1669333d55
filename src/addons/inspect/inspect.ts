import { boolean, checkArgument, fields, optional, refuse } from '../../core/options/checks.js';
import { Groups } from './groups.js';
import { Site } from './page/site.js';
import type { Row } from './row.js';
import { reportOf } from './summary.js';

export type InspectOptions = {
  /**
   * Also shows error messages, and lists each wrapper's keys and values on the page.
   * @default false
   */
  showData?: boolean | undefined;
};

/** The part of Node's `ServerResponse` that `handle` uses. */
type NodeResponse = {
  writeHead(status: number, headers: Record<string, string>): unknown;
  end(body?: string): unknown;
};

/** Its functions need no `this`. */
export type Inspector = {
  /** Serves the page for `node:http`, Express and the like, under any path. */
  handle(request: { method?: string | undefined; url?: string | undefined }, response: NodeResponse): void;
  /** Serves the page for Hono, Next.js, Bun and Deno, under any path. */
  fetch(request: Request): Promise<Response>;
  /** One row for each name, oldest first. */
  report(): Row[];
  /** Ends the watching, and drops what was measured. */
  close(): void;
};

const readOptions = fields({ showData: optional(boolean, false) });

/**
 * Watches every wrapper in the process, and says what other options would have done on the same traffic. It opens no
 * port, and leaves authentication to you.
 *
 * @example
 * const inspector = inspect();
 * app.use('/caches', requireAdmin, inspector.handle);
 */
export function inspect(options?: InspectOptions): Inspector {
  const { showData } = checkArgument(inspect, readOptions, options);
  const groups = new Groups(showData);
  const site = new Site(groups, showData);
  return {
    handle(request, response) {
      if (typeof response?.writeHead !== 'function') {
        refuse(response, 'the second argument of handle', "a response of node:http, such as Fastify's reply.raw");
      }
      const { status, headers, body } = site.answer(request.method ?? 'GET', request.url ?? '');
      response.writeHead(status, headers);
      response.end(body);
    },
    async fetch(request) {
      if (typeof request?.url !== 'string')
        refuse(request, 'the argument of fetch', "a Request, such as Hono's c.req.raw");
      const { status, headers, body } = site.answer(request.method, request.url);
      return new Response(body, { status, headers });
    },
    report: () => reportOf(groups),
    close: () => groups.close(),
  };
}
