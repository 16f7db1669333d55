import { checkArgument, fields, optional, refuse } from '../../../core/options/checks.js';
import type { Bus, ConnectingBus } from '../bus.js';
import { driverOf } from './drivers.js';
import { subscribe } from './subscription.js';

type Client = { readonly totalCount: number; query: unknown } | { listen: unknown; unsafe: unknown };

interface PostgresBusOptions {
  /**
   * The channel of `LISTEN` and `NOTIFY`. Its case matters.
   * @default 'swr_memo'
   */
  channel?: string | undefined;
}

/** `LISTEN` would silently cut a longer name short. */
const isChannel = (given: unknown): given is string =>
  typeof given === 'string' && /^[^\0]+$/.test(given) && new TextEncoder().encode(given).length <= 63;

const readOptions = fields({
  channel: optional(
    (given, name) => (isChannel(given) ? given : refuse(given, name, 'text of 1 to 63 bytes, without NUL')),
    'swr_memo',
  ),
});

/**
 * A bus between all processes on one database, which triggers can use too. It opens one more connection, to listen.
 *
 * @param client A `Pool` of pg, or the `sql` of postgres.js.
 * @example
 * const store = busStore(postgresBus(pool));
 */
export function postgresBus(client: Client, options?: PostgresBusOptions): Bus {
  const driver = checkArgument(postgresBus, driverOf, client);
  const { channel } = checkArgument(postgresBus, readOptions, options);
  const messages: string[] = [];
  let sent: Promise<unknown>;
  const bus: ConnectingBus = {
    connects: true,
    publish(text) {
      // The messages of one promise step share a transaction.
      if (messages.push(text) === 1) sent = Promise.resolve().then(() => driver.notify(channel, messages.splice(0)));
      return sent;
    },
    subscribe: (listener) => subscribe(driver, channel, listener),
  };
  return bus;
}
