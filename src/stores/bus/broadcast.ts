import { refuse } from '../../core/options/checks.js';
import { type Bus, type BusListener, hasMethods } from './bus.js';

interface Channel {
  readonly name: string;
  postMessage(message: string): void;
  addEventListener(type: 'message', listener: (event: unknown) => void): void;
  removeEventListener(type: 'message', listener: (event: unknown) => void): void;
  unref?(): unknown;
}

/** A channel does not hear its own messages, so the stores that share one are told directly. */
const listenersByChannel = new WeakMap<Channel, Set<BusListener>>();

/**
 * A bus between worker threads, or between a browser's tabs.
 *
 * @param channel A `BroadcastChannel` that is used for nothing else. It no longer keeps its thread alive.
 * @example
 * const store = busStore(broadcastBus(new BroadcastChannel('swr-memo')));
 */
export function broadcastBus(channel: Channel): Bus {
  if (!hasMethods(channel, 'postMessage', 'addEventListener') || typeof channel.name !== 'string') {
    refuse(channel, 'the channel', 'a BroadcastChannel');
  }
  const listeners = listenersByChannel.get(channel) ?? new Set();
  listenersByChannel.set(channel, listeners);
  return {
    publish(text) {
      channel.postMessage(text);
      for (const listener of listeners) listener.message(text);
    },
    subscribe(listener) {
      const receive = (event: unknown): void => listener.message((event as { data: string }).data);
      listeners.add(listener);
      channel.addEventListener('message', receive);
      channel.unref?.();
      return () => {
        listeners.delete(listener);
        channel.removeEventListener('message', receive);
      };
    },
  };
}
