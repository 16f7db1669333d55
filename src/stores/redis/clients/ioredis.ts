import { markHandled } from '../../../core/host/promises.js';
import { type Client, inRotation } from './client.js';
import { type Emitter, FirstConnection } from './first-connection.js';

type Scripting<Result> = Record<'eval' | 'evalsha', (...args: (string | number)[]) => Result>;

export interface Ioredis extends Scripting<Promise<unknown>> {
  status: string;
  options: { keyPrefix?: string; db?: number; enableAutoPipelining?: boolean };
  condition?: { select: number };
  stream?: { unref(): void; bytesRead?: number; remoteAddress?: string; remotePort?: number };
  /** A cluster's nodes for each slot, the primary first. */
  slots?: string[][];
  connectionPool?: { getInstanceByKey?(node: string): Ioredis | undefined };
  nodes?(role: 'master'): Ioredis[];
  pipeline(): Scripting<{ exec(): Promise<[[error: Error | null, reply: unknown]]> }>;
  duplicate(options: object): Ioredis;
  on(event: string | symbol, listener: (first: unknown, message: string) => void): void;
  off: Emitter['off'];
  connect(): Promise<void>;
  subscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  disconnect(): void;
}

const NO_RECONNECT = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: null,
  failoverDetector: false,
  disconnectTimeout: 0,
};

/**
 * Sends a script in a pipeline of its own, which auto-pipelining leaves alone. Before ioredis 5.11, a cluster's
 * auto-pipelining groups scripts by their hash instead of their keys, and then refuses a group that spans shards.
 */
async function evaluateAlone(
  client: Ioredis,
  command: 'eval' | 'evalsha',
  args: (string | number)[],
): Promise<unknown> {
  const [[error, reply]] = await client
    .pipeline()
    [command](...args)
    .exec();
  if (error) throw error;
  return reply;
}

function firstConnectionOf(client: Ioredis): FirstConnection {
  const isConnecting = (): boolean => ['wait', 'connecting', 'connect'].includes(client.status);
  if (!isConnecting()) return new FirstConnection();
  return FirstConnection.of({
    client,
    endEvents: ['ready', 'close', 'end'],
    begin() {
      if (client.status === 'wait') markHandled(client.connect());
      return isConnecting();
    },
  });
}

export function fromIoredis(client: Ioredis): Client {
  const database = client.condition?.select ?? client.options.db ?? 0;
  const pick = inRotation();
  const connectionFor = (slot: number): string => client.slots?.[slot]?.[0] ?? '';
  const firstConnection = firstConnectionOf(client);
  return {
    keyPrefix: `${client.options.keyPrefix ?? ''}`,
    firstConnection,
    isOffline: () => ['close', 'reconnecting', 'end'].includes(client.status),
    primary() {
      const { stream, status } = client;
      return status === 'ready' && stream?.remotePort ? `${stream.remoteAddress}:${stream.remotePort}` : undefined;
    },
    connectionFor,
    bytesRead(slot) {
      const node = client.nodes ? client.connectionPool?.getInstanceByKey?.(connectionFor(slot)) : client;
      // A connection that keeps dropping reads the replies to its handshake each time. Only the first time is progress.
      return node?.status === 'ready' || firstConnection.isPending ? (node?.stream?.bytesRead ?? 0) : 0;
    },
    evaluate(command, script, keys, args) {
      const all = [script, keys.length, ...keys, ...args, database];
      return client.nodes && client.options.enableAutoPipelining
        ? evaluateAlone(client, command, all)
        : client[command](...all);
    },
    async openSubscription(onEnd) {
      const connection = (client.nodes ? pick(client.nodes('master')) : client).duplicate(NO_RECONNECT);
      let cause: unknown;
      connection.on('error', (error) => {
        cause = error;
      });
      connection.on('end', onEnd);
      connection.on('connect', () => connection.stream?.unref());
      return {
        async subscribe(channel, onMessage) {
          connection.on('message', (_channel, message) => onMessage(message));
          // The rejection of connect() says only that the connection is closed. The error event has the cause.
          await connection.connect().catch((error) => Promise.reject(cause ?? error));
          await connection.subscribe(channel + database);
        },
        ping: () => connection.ping(),
        close: () => connection.disconnect(),
      };
    },
  };
}
