import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { createRangeClient } from '../../examples/range/client.js';

export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  function stop() {
    server.close();
    server.closeAllConnections();
  }
  onTestFinished(stop);
  return { port, address: `127.0.0.1:${port}`, stop };
}

/** A server that reads requests with the platform's own form parser, and by default echoes the expression. */
export async function startOrigin(respond = (response, { expression }) => response.end(expression)) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const [path, escaped] = request.url.split('?');
    const form = request.method === 'PUT' ? await text(request) : `query=${escaped ?? ''}`;
    const expression = new URLSearchParams(form).get('query');
    requests.push({ method: request.method, path, expression, socket: request.socket });
    respond(response, requests.at(-1));
  });
  return { requests, ...(await listen(server)) };
}

export function clientOf(origins, options) {
  const client = createRangeClient({ servers: origins.map(({ address }) => address), ...options });
  onTestFinished(client.close);
  return client;
}
