import { Agent } from 'node:http';
import { type Duration, type Options, swr, withSignal } from 'swr-memo';
import { type Query, RangeException } from './protocol.js';
import { ask } from './transport.js';

export interface RangeClientOptions extends Pick<Options<[Query], string>, 'concurrency' | 'maxEntries' | 'onError'> {
  /** Each as `host:port`. */
  servers: string[];
  /** When an answer goes stale. Default: never. */
  ttl?: Duration;
  /** When an answer expires. Default: never. */
  tte?: Duration;
  /** The limit for one request. Default: 30 s. */
  timeout?: Duration;
  /** Default: once for each other server. */
  retryCount?: number;
  /** Default: none. */
  retryPause?: Duration;
  /** Default: every failure but a `RangeException`. */
  retryWhen?: (error: unknown) => boolean;
  /** How often to poll `%version`. Default: never. */
  versionEvery?: Duration;
  /** On a new version, queries used this recently are refreshed and the rest dropped. Default: 1 hour. */
  keepUsedWithin?: Duration;
}

export interface RangeClient {
  list(expression: string): Promise<string[]>;
  expand(expression: string): Promise<string>;
  /** The uncached body of the list route. */
  raw(expression: string): Promise<string>;
  /** The cached body of either route, and when it was loaded. */
  query(query: Query): Promise<{ value: string; storedAt: number }>;
  close(): Promise<void>;
}

const isOutage = (error: unknown): boolean => !(error instanceof RangeException);

export function createRangeClient(options: RangeClientOptions): RangeClient {
  const { servers, ttl, tte, timeout = '30s', versionEvery, keepUsedWithin = '1h' } = options;
  const { retryCount = servers.length - 1, retryPause = 0, retryWhen = isOutage } = options;
  if (!servers.length) throw new TypeError('servers must name at least one host:port');
  for (const server of servers) {
    if (!/^[^/?#\s]+$/.test(server) || !URL.canParse(`http://${server}`)) {
      throw new TypeError(`a server must be host:port; got ${JSON.stringify(server)}`);
    }
  }

  const agent = new Agent({ keepAlive: true });
  // The attempts of one load share their query object. So a retry moves on from its own server,
  // however many other requests have taken a turn meanwhile.
  const lastTurns = new WeakMap<Query, number>();
  let turns = 0;
  const load = withSignal((signal, query: Query) => {
    const turn = (lastTurns.get(query) ?? turns++) + 1;
    lastTurns.set(query, turn);
    return ask(agent, servers[(turn - 1) % servers.length], query, signal);
  });

  const attempts = { timeout, retry: { count: retryCount, delay: retryPause, when: retryWhen } };
  const uncached = swr(load, { ...attempts, expireAfter: 0 });
  const raw = (expression: string): Promise<string> => uncached.update({ route: 'list', expression });

  // The newest seen, since servers take up a data set one after another.
  let newestVersion = 0;
  async function checkVersion(): Promise<number> {
    const body = (await raw('%version')).trim();
    if (!/^\d+$/.test(body)) throw new Error(`%version is not an epoch second: ${JSON.stringify(body)}`);
    newestVersion = Math.max(newestVersion, Number(body));
    return newestVersion;
  }

  const cached = swr(load, {
    ...attempts,
    staleAfter: ttl,
    expireAfter: tte,
    errorStaleAfter: '1m',
    errorExpireAfter: '5m',
    staleIfError: isOutage,
    version: versionEvery === undefined ? undefined : { check: checkVersion, every: versionEvery, keepUsedWithin },
    concurrency: options.concurrency,
    maxEntries: options.maxEntries,
    onError: options.onError,
  });

  return {
    async list(expression) {
      const body = await cached({ route: 'list', expression });
      return body.split('\n').flatMap((line) => line.trim() || []);
    },
    expand: (expression) => cached({ route: 'expand', expression }),
    raw,
    query: cached.withStatus,
    async close() {
      await Promise.all([cached.close(), uncached.close()]);
      agent.destroy();
    },
  };
}
