import { ignore } from '../../core/host/promises.js';
import { Timer } from '../../core/host/timer.js';
import { refuse } from '../../core/options/checks.js';
import { type Bus, type BusListener, hasMethods } from './bus.js';

const ASK_EVERY = 1000;
/** After this many questions without an answer, a worker reports that it is deaf. */
const MAX_UNANSWERED = 5;

/**
 * The application's own messages use the same pipe, so ours have a field of their own. It holds a message of the bus,
 * a worker's question whether the primary relays, or the answer: the time since which it does.
 */
type Envelope = { 'swr-memo'?: string | true | number } | null;

interface Worker {
  isConnected(): boolean;
  send(envelope: NonNullable<Envelope>, callback: (error: Error | null) => void): unknown;
  on(event: 'message' | 'disconnect', listener: (envelope: Envelope) => void): unknown;
  off(event: 'message' | 'disconnect', listener: (envelope: Envelope) => void): unknown;
}

interface Cluster {
  readonly isPrimary: boolean;
  readonly worker?: Worker | undefined;
  readonly workers?: Record<string, Worker | undefined> | undefined;
  on(event: 'message', listener: (worker: Worker, envelope: Envelope) => void): unknown;
}

/** A primary has one relay, however often it asks for the bus. */
const relays = new WeakMap<Cluster, Bus>();

function relayFor(cluster: Cluster): Bus {
  const since = Date.now();
  const listeners = new Set<BusListener>();
  const publish = (text: string): void => {
    // Sending fails only if the worker has disconnected, which it notices itself.
    for (const worker of Object.values(cluster.workers ?? {})) worker?.send({ 'swr-memo': text }, ignore);
    for (const listener of listeners) listener.message(text);
  };
  cluster.on('message', (worker, envelope) => {
    const body = envelope?.['swr-memo'];
    if (typeof body === 'string') publish(body);
    else if (body === true) worker.send({ 'swr-memo': since }, ignore);
  });
  return {
    publish,
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}

function workerBus(worker: Worker): Bus {
  let deafness: Error | undefined;
  return {
    publish: (text) =>
      new Promise<void>((resolve, reject) => {
        if (deafness) reject(deafness);
        else worker.send({ 'swr-memo': text }, (error) => (error ? reject(error) : resolve()));
      }),
    subscribe(listener) {
      const subscribedAt = Date.now();
      let unanswered = 0;
      let timer: Timer | undefined;
      const ask = (): void => {
        if (unanswered++ === MAX_UNANSWERED) {
          const cause = worker.isConnected() ? 'call clusterBus(cluster) there' : 'it has disconnected';
          deafness = new Error(`swr-memo: the primary does not relay for this worker; ${cause}`);
          listener.report(deafness);
        }
        worker.send({ 'swr-memo': true }, ignore);
        timer?.cancel();
        timer = new Timer(ask, ASK_EVERY, false);
      };
      const receive = (envelope: Envelope): void => {
        const body = envelope?.['swr-memo'];
        if (typeof body === 'string') listener.message(body);
        if (typeof body !== 'number' || !unanswered) return;
        const hasGap = body >= subscribedAt || unanswered > MAX_UNANSWERED;
        timer?.cancel();
        unanswered = 0;
        deafness = undefined;
        if (hasGap) listener.gap();
      };
      worker.on('message', receive);
      worker.on('disconnect', ask);
      ask();
      return () => {
        timer?.cancel();
        worker.off('message', receive);
        worker.off('disconnect', ask);
      };
    },
  };
}

/**
 * A bus between the workers of `node:cluster`. Call it in the primary too, where it relays for them.
 *
 * @example
 * import cluster from 'node:cluster';
 * const store = busStore(clusterBus(cluster));
 */
export function clusterBus(cluster: Cluster): Bus {
  if (!hasMethods(cluster, 'on') || !(cluster.isPrimary || cluster.worker)) {
    refuse(cluster, 'the cluster', 'the default export of node:cluster');
  }
  if (cluster.worker) return workerBus(cluster.worker);
  const relay = relays.get(cluster) ?? relayFor(cluster);
  relays.set(cluster, relay);
  return relay;
}
