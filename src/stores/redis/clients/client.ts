/** A connection that does not reconnect, so that no gap in its messages can go unnoticed. */
export interface Subscription {
  /** Adds the number of the database to `channel`, since channels are the same in all of them. */
  subscribe(channel: string, onMessage: (message: string) => void): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

/** What the store needs of a client, the same for ioredis and node-redis, and for every topology. */
export interface Client {
  /** The client puts it before keys by itself, but not before channels. */
  readonly keyPrefix: string;
  /** Set for a client that is not supported, and may still work. */
  readonly standingError?: Error | undefined;
  /** Whether a command would only wait in the client's offline queue. */
  isOffline(): boolean;
  /** The address to which the client now sends, if it has one primary and is connected. */
  primary(): string | undefined;
  /** Names the connection that serves the slot. Its commands are answered in order. */
  connectionFor(slot: number): string;
  /** How many bytes that connection has received, where the client shows it, and otherwise 0. */
  bytesRead(slot: number): number;
  /** Adds the number of the database to `args`. */
  evaluate(command: 'eval' | 'evalsha', script: string, keys: string[], args: string[]): Promise<unknown>;
  openSubscription(onEnd: () => void): Promise<Subscription>;
}

/**
 * Picks a node to subscribe at, and another each time. A cluster passes every message to every node, but its own
 * client would change nodes without telling us.
 */
export function inRotation(): <Node>(nodes: Node[]) => Node {
  let turn = Math.floor(Math.random() * 2 ** 16);
  return (nodes) => {
    if (!nodes.length) throw new Error('the cluster has no known node');
    return nodes[turn++ % nodes.length];
  };
}
