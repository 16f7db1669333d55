import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';
import { afterAll, beforeAll, beforeEach, onTestFinished, vi } from 'vitest';
import { connect } from './clients.js';
import { startRedis } from './server.js';

/** One server for a suite, emptied before each test. */
export function useEmptyRedis() {
  const server = {};
  beforeAll(async () => {
    Object.assign(server, await startRedis());
  });
  beforeEach(() => {
    server.cli('flushall');
  });
  afterAll(() => server.stop());
  return server;
}

export const keysIn = (server, pattern = '*') => server.cli('--scan', '--pattern', pattern).split('\n').filter(Boolean);

export const scriptRuns = (server) =>
  [...server.cli('info', 'commandstats').matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g)].reduce(
    (sum, [, calls]) => sum + Number(calls),
    0,
  );

export const messagesOf = (errors) => errors.map(({ error }) => error.message);

/** A store in this process, with connections of its own, and a function that makes wrappers on it. */
export async function openStore(kind, server, { clientOptions, ...options } = {}) {
  const { client, end } = await connect(kind, server, clientOptions);
  const store = redisStore(client, { timeout: 2000, ...options });
  onTestFinished(() => store.close().then(end));

  function wrap(implementation = () => 'loaded', wrapperOptions = {}) {
    const fn = vi.fn(implementation);
    const errors = [];
    const cached = swr(fn, { name: 'users', store, onError: (event) => errors.push(event), ...wrapperOptions });
    onTestFinished(cached.close);
    return { cached, fn, errors };
  }
  return { client, store, wrap };
}

/** A number from INFO, such as `total_connections_received` or `cmdstat_scan:calls`. A command that never ran has 0. */
export const statOf = (server, name) =>
  Number(new RegExp(`${name}[:=](\\d+)`).exec(server.cli('info', 'all'))?.[1] ?? 0);

/** A server for the present test alone. */
export async function ownRedis(...extraArguments) {
  const server = await startRedis(extraArguments);
  onTestFinished(server.stop);
  return server;
}
