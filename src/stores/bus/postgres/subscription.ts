import { defer } from '../../../core/host/promises.js';
import { Timer } from '../../../core/host/timer.js';
import { messageOf } from '../../../core/options/checks.js';
import { retryDelay, within } from '../../waiting.js';
import { type BusListener, randomId } from '../bus.js';
import { CONNECT_TIMEOUT, type Connection, type Driver } from './drivers.js';

/** The pause between pings, and the time that each may take. */
const HEARTBEAT = 3000;
const DEAF = 'no notification arrives, as behind a pooler in transaction mode; give the bus a direct connection';

const sleep = (delay: number) => new Promise<void>((resolve) => new Timer(resolve, delay, false));

const succeeds = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => true,
    () => false,
  );

/** Keeps a connection listening to one channel, and replaces it when it dies. */
export class Subscription {
  readonly firstTry = defer();
  /** The probe has a channel of its own, so that it disturbs no other process. */
  private readonly probeChannel = `swr_memo_probe_${randomId()}`;
  /** Ends the present connection. */
  private ending = new AbortController();
  private isClosed = false;
  /** Each outage is reported once. */
  private isReported = false;
  private failures = 0;
  private received = 0;

  constructor(
    private readonly driver: Driver,
    private readonly channel: string,
    private readonly listener: BusListener,
  ) {
    this.keepListening();
  }

  close(): void {
    this.isClosed = true;
    this.ending.abort();
  }

  private async keepListening(): Promise<void> {
    while (!this.isClosed) {
      const ending = new AbortController();
      const ended = new Promise((resolve) => ending.signal.addEventListener('abort', resolve));
      this.ending = ending;
      this.listen(ending).catch((error) => ending.abort(error));
      await ended;
      this.report(ending.signal.reason);
      this.firstTry.resolve();
      await sleep(retryDelay(this.failures++));
    }
  }

  /** Listens on a new connection, until that fails or is ended. A step that outlasts its connection does nothing more. */
  private async listen(ending: AbortController): Promise<void> {
    const { signal } = ending;
    const { probeChannel } = this;
    const connection = this.driver.connect((error) => ending.abort(error));
    signal.addEventListener('abort', connection.close);
    const probe = defer<string>();
    await this.answer(connection.listen(probeChannel, probe.resolve), CONNECT_TIMEOUT);
    signal.throwIfAborted();
    await this.answer(connection.listen(this.channel, (text) => this.receive(text)));
    signal.throwIfAborted();
    this.isReported = false;
    this.listener.gap();
    this.firstTry.resolve();

    // A pooler in transaction mode accepts LISTEN and then delivers nothing. Only a real notification shows that.
    const sendProbe = () => this.answer(this.driver.probe(probeChannel), CONNECT_TIMEOUT);
    while (!(await succeeds(sendProbe()))) await this.beat(connection, signal);
    if (!(await succeeds(this.answer(probe.promise)))) {
      // A connection that has just died would not have heard the probe either.
      await this.ping(connection, signal);
      this.report(new Error(DEAF));
    }
    while (true) await this.beat(connection, signal);
  }

  private async beat(connection: Connection, signal: AbortSignal): Promise<void> {
    await sleep(HEARTBEAT);
    await this.ping(connection, signal);
    // The backoff starts again only now. A server that drops each new connection would otherwise be flooded.
    this.failures = 0;
  }

  private async ping(connection: Connection, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    await this.answer(connection.ping());
    signal.throwIfAborted();
  }

  private answer(reply: Promise<unknown>, timeout = HEARTBEAT): Promise<unknown> {
    return within(reply, 'Postgres', { timeout, holdsProcess: false, progress: () => this.received });
  }

  private receive(text: string): void {
    this.received++;
    this.listener.message(text);
  }

  private report(cause: unknown): void {
    if (this.isReported || this.isClosed) return;
    this.isReported = true;
    // A refusal from each of a host's addresses has a code, and no message.
    const why = messageOf(cause) || (cause as { code?: string }).code;
    this.listener.report(new Error(`swr-memo: the subscription to Postgres does not work: ${why}`, { cause }));
  }
}
