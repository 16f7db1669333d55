import type { Server } from 'node:http';
import type { RangeClient } from './client.js';
import { RangeException, StatusError } from './protocol.js';
import { serveRange } from './serve.js';

/** Serves both routes from the client's cache. */
export function createProxy(client: RangeClient, log?: (line: string) => void): Server {
  return serveRange(async (query) => {
    try {
      const { value, storedAt } = await client.query(query);
      return { body: value, headers: { Age: Math.max(Math.floor((Date.now() - storedAt) / 1000), 0) } };
    } catch (error) {
      throw error instanceof RangeException ? error : new StatusError(502, `No range server answered: ${error}`);
    }
  }, log);
}
