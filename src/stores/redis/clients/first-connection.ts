import { defer } from '../../../core/host/promises.js';
import { Timer } from '../../../core/host/timer.js';

/** How long a new connection may take, with its TLS handshake, its login and its ready check. */
export const CONNECT_TIMEOUT = 4000;

export type Emitter = Record<'on' | 'off', (event: string | symbol, listener: () => void) => unknown>;

interface Connecting {
  readonly client: Emitter;
  /** The events that say that the connection is ready, or has failed. */
  readonly endEvents: (string | symbol)[];
  /** Starts a client that connects at its first command. Returns whether the client is now connecting. */
  begin(): boolean;
}

/** The stores of one client share its listeners, since Node warns of more than ten. */
const byClient = new WeakMap<Emitter, FirstConnection>();

/**
 * The connection that a client had yet to make when the store got it.
 *
 * The store sends nothing until that connection is ready or has failed. Connecting takes several round trips, which
 * would look like an outage. And until then, a cluster knows no node to subscribe at.
 */
export class FirstConnection {
  private readonly end = defer();
  readonly ended = this.end.promise;
  private limit: Timer | undefined;

  static of(connecting: Connecting): FirstConnection {
    const connection = byClient.get(connecting.client) ?? new FirstConnection(connecting);
    byClient.set(connecting.client, connection);
    return connection;
  }

  /** `connecting` is left out for a client that is ready. */
  constructor(private connecting?: Connecting) {
    if (!connecting) this.end.resolve();
    else for (const event of connecting.endEvents) connecting.client.on(event, this.finish);
  }

  get isPending(): boolean {
    return this.connecting !== undefined;
  }

  /** For whoever has a command to send. Returns `ended`, which now has a time limit, or `undefined` if it is over. */
  wait(): Promise<void> | undefined {
    if (this.connecting && !this.connecting.begin()) this.finish();
    if (!this.connecting) return undefined;
    this.limit ??= new Timer(this.finish, CONNECT_TIMEOUT, true);
    return this.ended;
  }

  private readonly finish = (): void => {
    for (const event of this.connecting?.endEvents ?? []) this.connecting?.client.off(event, this.finish);
    this.connecting = undefined;
    this.limit?.cancel();
    this.end.resolve();
  };
}
