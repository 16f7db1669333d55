import { Timer } from '../../../core/host/timer.js';
import { messageOf } from '../../../core/options/checks.js';
import { retryDelay, within } from '../../waiting.js';
import { type BusListener, randomId } from '../bus.js';
import { CONNECT_TIMEOUT, type Connection, type Driver } from './drivers.js';

/** The pause between pings, and the time that each may take. */
const HEARTBEAT = 3000;
const DEAF = 'no notification arrives, as behind a pooler in transaction mode; give the bus a direct connection';

const sleep = (delay: number) => new Promise<void>((resolve) => new Timer(resolve, delay, false));

const succeeds = async (work: Promise<unknown>) => (await Promise.allSettled([work]))[0].status === 'fulfilled';

/** Keeps a connection listening to the channel, and replaces it when it dies. Returns a function that ends it. */
export function subscribe(driver: Driver, channel: string, listener: BusListener): () => unknown {
  /** The probe has a channel of its own, so that it disturbs no other process. */
  const probeChannel = `swr_memo_probe_${randomId()}`;
  let current: Connection | undefined;
  let retry: Timer | undefined;
  let failures = 0;
  let received = 0;
  const progress = () => received;
  /** Each outage is reported once. */
  let isReported = false;

  async function connect(): Promise<void> {
    let connection: Connection | undefined;
    function replace(error: unknown): void {
      if (connection !== current) return;
      close();
      retry = new Timer(connect, retryDelay(failures++), false);
      report(error);
    }
    try {
      current = connection = driver.connect(replace);
      await listen(connection);
    } catch (error) {
      replace(error);
    }
  }

  /** Rejects when the connection has failed. Once it has been closed, no further step begins. */
  async function listen(connection: Connection): Promise<never> {
    async function step(begin: () => Promise<unknown>, timeout = HEARTBEAT): Promise<void> {
      if (connection === current) await within(begin(), 'Postgres', { timeout, holdsProcess: false, progress });
      if (connection !== current) throw new Error('the connection was closed');
    }
    let isProbeSent = false;
    let isProbeHeard = false;
    const hearProbe = (): void => {
      isProbeHeard = true;
    };
    await step(() => connection.listen(probeChannel, hearProbe), CONNECT_TIMEOUT);
    await step(() => connection.listen(channel, receive));
    isReported = false;
    listener.gap();
    while (true) {
      // A pooler in transaction mode accepts LISTEN and then delivers nothing. Only a real notification shows that.
      isProbeSent ||= await succeeds(step(() => driver.probe(probeChannel), CONNECT_TIMEOUT));
      await sleep(HEARTBEAT);
      await step(() => connection.ping());
      if (isProbeSent && !isProbeHeard) report(new Error(DEAF));
      // The backoff starts again only now. A server that drops each new connection would otherwise be flooded.
      failures = 0;
    }
  }

  function receive(text: string): void {
    received++;
    listener.message(text);
  }

  function report(cause: unknown): void {
    if (isReported) return;
    isReported = true;
    // A refusal from each of a host's addresses has a code, and no message.
    const why = messageOf(cause) || (cause as { code?: string }).code;
    listener.report(new Error(`swr-memo: the subscription to Postgres does not work: ${why}`, { cause }));
  }

  function close(): unknown {
    const connection = current;
    current = undefined;
    retry?.cancel();
    return connection?.close();
  }

  connect();
  return close;
}
