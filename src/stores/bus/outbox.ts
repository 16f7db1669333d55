import { type Deferred, defer } from '../../core/host/promises.js';
import { Timer } from '../../core/host/timer.js';
import { retryDelay, within } from '../waiting.js';
import type { Bus } from './bus.js';
import { Batch, type Notice } from './messages.js';

/** How long a round may take before its writes reject. */
export const PUBLISH_TIMEOUT = 4000;
/** For each name. This bounds the memory that an outage takes. */
const MAX_UNSENT = 1000;

export const waitForBus = (work: Promise<unknown>, timeout = PUBLISH_TIMEOUT): Promise<unknown> =>
  within(work, 'the bus', { timeout, holdsProcess: true });

/** Sends a store's notices in rounds. Those that come during one round share the messages of the next. */
export class Outbox {
  /** How many rounds in a row have failed. */
  failures = 0;
  private unsent = new Map<string, Batch>();
  /** The outcome of the next round. It exists only if a write waits for that. */
  private next: Deferred | undefined;
  private sending: Promise<void> | undefined;
  private retry: Timer | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly from: string,
  ) {}

  /** If this rejects, the notice is still sent once the bus is back. */
  send(name: string, notice: Notice): Promise<void> {
    this.batchOf(name).add(notice);
    this.next ??= defer();
    this.flush();
    return this.next.promise;
  }

  async close(): Promise<void> {
    await this.flush();
    this.retry?.cancel();
  }

  /** Resolves when everything has been sent, or has failed to be. */
  private flush(): Promise<void> {
    // The first round begins one promise step later, so that the writes of one loop are all in it.
    this.sending ??= Promise.resolve().then(() => this.sendAll());
    return this.sending;
  }

  private async sendAll(): Promise<void> {
    this.retry?.cancel();
    do await this.sendRound();
    while (this.next);
    this.sending = undefined;
    if (this.failures) this.retry = new Timer(() => this.flush(), retryDelay(this.failures), false);
  }

  private async sendRound(): Promise<void> {
    const { unsent, next } = this;
    this.unsent = new Map();
    this.next = undefined;
    try {
      const messages = [...unsent].flatMap(([name, batch]) => batch.encode(this.from, name));
      await waitForBus(Promise.all(messages.map(async (message) => this.bus.publish(message))));
      this.failures = 0;
      next?.resolve();
    } catch (error) {
      for (const [name, batch] of unsent) this.batchOf(name).takeBack(batch, MAX_UNSENT);
      this.failures++;
      next?.reject(error);
    }
  }

  private batchOf(name: string): Batch {
    const batch = this.unsent.get(name) ?? new Batch();
    this.unsent.set(name, batch);
    return batch;
  }
}
