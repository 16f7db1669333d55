import type { FirstConnection } from './first-connection.js';

/** A subscriber connection. It never reconnects by itself, because that would hide a gap in its messages. */
export interface Subscription {
  /** Appends the number of the database to `channel`, because Redis shares its channels between databases. */
  subscribe(channel: string, onMessage: (message: string) => void): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

/** What the store needs of a client, the same for ioredis and node-redis, and for every topology. */
export interface Client {
  /** The client's own prefix. The client adds it to keys, but not to channels. */
  readonly keyPrefix: string;
  /** Set if the client is not supported. The store reports that, and still tries to use it. */
  readonly standingError?: Error | undefined;
  readonly firstConnection: FirstConnection;
  /** Whether a command would only wait in the client's offline queue. */
  isOffline(): boolean;
  /** The address of the client's primary. It is `undefined` for a cluster, or if the client does not show it. */
  primary(): string | undefined;
  /** The address of the cluster node that serves the slot, or '' outside a cluster. */
  connectionFor(slot: number): string;
  /** How many bytes the slot's connection has received, or 0 if the client does not show it. */
  bytesRead(slot: number): number;
  /** Runs a script. Appends the number of the database to `args`. */
  evaluate(command: 'eval' | 'evalsha', script: string, keys: string[], args: string[]): Promise<unknown>;
  openSubscription(onEnd: () => void): Promise<Subscription>;
}

/**
 * Returns a function that picks the cluster node to subscribe at, a different one each time. Any node will do, since a
 * cluster passes each message to all. The cluster client's own subscriber is no use, as it changes nodes unannounced.
 */
export function inRotation(): <Node>(nodes: Node[]) => Node {
  let turn = Math.floor(Math.random() * 2 ** 16);
  return (nodes) => {
    if (!nodes.length) throw new Error('the cluster has no known node');
    return nodes[turn++ % nodes.length];
  };
}
