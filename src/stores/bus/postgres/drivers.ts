import { ignore } from '../../../core/host/promises.js';
import { refuse } from '../../../core/options/checks.js';
import { within } from '../../waiting.js';
import { hasMethods, randomId } from '../bus.js';
import { PUBLISH_TIMEOUT } from '../outbox.js';

export const CONNECT_TIMEOUT = 5000;

/** One statement is one transaction, however many messages it sends. */
const NOTIFY = 'SELECT pg_notify($1, message) FROM json_array_elements_text($2::text::json) AS message';

/** A connection outside the pool. */
export interface Connection {
  listen(channel: string, receive: (text: string) => void): Promise<unknown>;
  ping(): Promise<unknown>;
  /** If it returns a promise, that never rejects. */
  close(): unknown;
}

/** What the bus needs of a client. */
export interface Driver {
  /** Sends the messages through the pool. */
  notify(channel: string, messages: string[]): Promise<unknown>;
  /** Sends an empty message, from a connection that does not listen. */
  probe(channel: string): Promise<unknown>;
  connect(lost: (error: unknown) => void): Connection;
}

interface PgClient {
  readonly connection?: { stream?: { destroy(): void } };
  connect(): Promise<unknown>;
  query(text: string, values?: string[]): Promise<unknown>;
  on(event: 'error', listener: (error: unknown) => void): void;
  on(event: 'notification', listener: (notification: { channel: string; payload: string }) => void): void;
  end(): Promise<void>;
  unref?(): void;
}

interface PgPool {
  Client: new (options: object) => PgClient;
  options: object;
  query(query: { text: string; values: string[]; query_timeout: number }): Promise<unknown>;
}

interface Sql {
  unsafe(text: string, values: string[]): Promise<unknown>;
  listen(
    channel: string,
    receive: (text: string) => void,
    onListen?: () => void,
    onError?: (error: unknown) => void,
  ): Promise<{ unlisten(): Promise<void> }>;
}

function pgDriver(pool: PgPool): Driver {
  function open(lost: (error: unknown) => void) {
    const client = new pool.Client(pool.options);
    client.on('error', lost);
    const connected = client.connect();
    client.unref?.();
    const query = (text: string, values?: string[]) => connected.then(() => client.query(text, values));
    const close = (): void => {
      client.end().catch(ignore);
      // `end` waits for the other side, which may never answer.
      client.connection?.stream?.destroy();
    };
    return { client, query, close };
  }
  return {
    // The time limit makes the pool drop a connection that has died silently.
    notify: (channel, messages) =>
      pool.query({ text: NOTIFY, values: [channel, JSON.stringify(messages)], query_timeout: PUBLISH_TIMEOUT }),
    probe(channel) {
      // An idle connection in the pool would keep the process open.
      const { query, close } = open(ignore);
      const sent = query(NOTIFY, [channel, '[""]']);
      return within(sent, 'Postgres', { timeout: CONNECT_TIMEOUT, holdsProcess: false }).finally(close);
    },
    connect(lost) {
      const { client, query, close } = open(lost);
      return {
        listen(channel, receive) {
          client.on('notification', (heard) => heard.channel === channel && receive(heard.payload));
          return query(`LISTEN "${channel.replaceAll('"', '""')}"`);
        },
        ping: () => query('SELECT 1'),
        close,
      };
    },
  };
}

/** postgres.js has one connection for listening. It takes only `LISTEN` and `UNLISTEN`, and only `sql.end` closes it. */
function postgresJsDriver(sql: Sql): Driver {
  const notify: Driver['notify'] = async (channel, messages) => sql.unsafe(NOTIFY, [channel, JSON.stringify(messages)]);
  return {
    notify,
    probe: (channel) => notify(channel, ['']),
    connect(lost) {
      const requests: ReturnType<Sql['listen']>[] = [];
      const pingChannel = `swr_memo_ping_${randomId()}`;
      let isOpen = true;
      return {
        listen(channel, receive) {
          // Version 3 reports no error. It listens again by itself, and `unlisten` then no longer stops its calls.
          let listens = 0;
          const onListen = () => listens++ && lost(new Error('the connection was closed'));
          const request = sql.listen(channel, (text) => isOpen && receive(text), onListen, lost);
          requests.push(request);
          return request;
        },
        ping: async () => (await sql.listen(pingChannel, ignore)).unlisten(),
        close() {
          isOpen = false;
          // In version 3, `sql.end` misses a connection that is still being made, and the process would never exit.
          return Promise.allSettled(requests.map(async (request) => (await request).unlisten()));
        },
      };
    },
  };
}

export function driverOf(client: unknown): Driver {
  if (hasMethods(client, 'listen', 'unsafe')) return postgresJsDriver(client as Sql);
  if (hasMethods(client, 'Client', 'query')) return pgDriver(client as PgPool);
  const wanted = 'the sql of postgres.js or a Pool of pg';
  // A connection string may hold a password, so the error does not show it.
  const mistake =
    typeof client === 'string' ? 'a connection string' : hasMethods(client, 'escapeLiteral') && 'a Client';
  if (mistake) throw new TypeError(`swr-memo: the client must be ${wanted}, not ${mistake}`);
  return refuse(client, 'the client', wanted);
}
