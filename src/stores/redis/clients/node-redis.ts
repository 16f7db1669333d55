import { errorMonitor } from 'node:events';
import { markHandled } from '../../../core/host/promises.js';
import { type Client, inRotation, type Subscription } from './client.js';
import { type Emitter, FirstConnection } from './first-connection.js';

export interface NodeRedis extends Record<'eval' | 'evalSha', (script: string, options: object) => Promise<unknown>> {
  isOpen: boolean;
  isReady?: boolean;
  options?: { keyPrefix?: string; database?: number; socket?: object };
  /** Where a cluster keeps its options. */
  _options?: { keyPrefix?: string };
  masters?: unknown[];
  slots?: { master?: { address: string } }[];
  nodeClient(node: unknown): Promise<NodeRedis>;
  duplicate(options: object): NodeRedis;
  on: Emitter['on'];
  off: Emitter['off'];
  connect(): Promise<unknown>;
  unref(): void;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  ping(): Promise<unknown>;
  /** Missing in node-redis 4. */
  destroy?(): void;
  disconnect(): Promise<void>;
}

export interface NodeRedisSentinel {
  isOpen: boolean;
  _keyPrefix?: string;
  getMasterNode(): { host: string; port: number } | undefined;
  /** Runs `use` with the primary's client, and again after a failover. Only that client shows the database. */
  _execute<Result>(isReadOnly: false, use: (node: NodeRedis) => Result | Promise<Result>): Promise<Result>;
}

const databaseOf = (node: NodeRedis): number => node.options?.database ?? 0;

function evaluateOn(
  node: NodeRedis,
  ...[command, script, keys, args]: Parameters<Client['evaluate']>
): Promise<unknown> {
  return node[command === 'eval' ? 'eval' : 'evalSha'](script, { keys, arguments: [...args, `${databaseOf(node)}`] });
}

function subscriptionBeside(node: NodeRedis, onEnd: () => void): Subscription {
  // The subscriber sends its own pings. `socketTimeout` could strike between two, and `pingInterval` holds the process.
  const socket = { ...node.options?.socket, reconnectStrategy: false, socketTimeout: undefined };
  const connection = node.duplicate({ socket, clientSideCache: undefined, pingInterval: undefined });
  connection.on('error', onEnd);
  connection.unref();
  return {
    async subscribe(channel, onMessage) {
      await connection.connect();
      await connection.subscribe(channel + databaseOf(node), onMessage);
    },
    ping: () => connection.ping(),
    close() {
      if (connection.isOpen) markHandled((connection.destroy ?? connection.disconnect).call(connection));
    },
  };
}

function firstConnectionOf(client: NodeRedis): FirstConnection {
  // The cluster of node-redis 5 has no isReady.
  const isReady = (): boolean => client.isReady ?? Boolean(client.masters?.length);
  if (isReady()) return new FirstConnection();
  return FirstConnection.of({
    client,
    // A listener for 'error' would hide errors from an application that has none. `errorMonitor` does not.
    endEvents: client.masters ? ['connect', 'disconnect'] : ['ready', 'end', errorMonitor],
    begin: () => client.isOpen && !isReady(),
  });
}

export function fromNodeRedis(client: NodeRedis): Client {
  const pick = inRotation();
  return {
    keyPrefix: `${(client.options ?? client._options)?.keyPrefix ?? ''}`,
    standingError: client.destroy
      ? undefined
      : new Error('swr-memo: node-redis 4 is not supported; use node-redis 5 or 6'),
    firstConnection: firstConnectionOf(client),
    // A cluster's isReady is false while any node is down, although the other nodes still answer.
    isOffline: () => !(client.masters ? client.isOpen : client.isReady),
    primary: () => undefined,
    connectionFor: (slot) => client.slots?.[slot]?.master?.address ?? '',
    bytesRead: () => 0,
    evaluate: (...args) => evaluateOn(client, ...args),
    openSubscription: async (onEnd) =>
      subscriptionBeside(client.masters ? await client.nodeClient(pick(client.masters)) : client, onEnd),
  };
}

/** The Sentinel client would move a subscription to a new primary unannounced. So the store connects to the primary. */
export function fromNodeRedisSentinel(client: NodeRedisSentinel): Client {
  const keyPrefix = `${client._keyPrefix ?? ''}`;
  return {
    keyPrefix,
    // The Sentinel client itself holds back both commands and subscriptions until it knows the primary.
    firstConnection: new FirstConnection(),
    isOffline: () => !client.isOpen,
    primary: () => JSON.stringify(client.getMasterNode()),
    connectionFor: () => '',
    bytesRead: () => 0,
    evaluate(command, script, keys, args) {
      const prefixed = keys.map((key) => keyPrefix + key);
      return client._execute(false, (node) => evaluateOn(node, command, script, prefixed, args));
    },
    openSubscription: (onEnd) => client._execute(false, (node) => subscriptionBeside(node, onEnd)),
  };
}
