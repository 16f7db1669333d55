import type { Store } from '../../api/store.js';
import { refuse } from '../../core/options/checks.js';
import { type Bus, hasMethods } from './bus.js';
import { Hub } from './hub.js';

/** A name of this length fits in a message even if each character has to be escaped. */
const MAX_NAME = 1000;

export interface BusStore extends Store {
  /**
   * Sends the pending writes and ends the subscription. It leaves your client open, and wrappers carry on alone. It is
   * safe to call twice.
   */
  close(): Promise<void>;
}

/**
 * A store that carries writes such as `invalidate` to other processes. It shares no values: each process loads for
 * itself. One store serves any number of wrappers.
 *
 * @example
 * const store = busStore(postgresBus(pool));
 * const getUser = swr(fetchUser, { name: 'users', store, staleAfter: '1m' });
 */
export function busStore(bus: Bus): BusStore {
  if (!hasMethods(bus, 'publish', 'subscribe')) {
    refuse(bus, 'the bus', 'an object with publish and subscribe, such as postgresBus(pool)');
  }
  const hub = new Hub(bus);
  return {
    open(name, listener) {
      if (name.length > MAX_NAME) refuse(name.length, 'on a bus, the length of name', `at most ${MAX_NAME}`, true);
      return hub.open(name, listener);
    },
    close: () => hub.close(),
  };
}
