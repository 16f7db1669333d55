import { defer } from '../../core/host/promises.js';
import { messageOf } from '../../core/options/checks.js';
import { retryDelay, within } from '../waiting.js';
import type { Subscription } from './clients/client.js';
import { CONNECT_TIMEOUT } from './clients/first-connection.js';
import type { StoreContext } from './context.js';
import { explain } from './protocol/errors.js';
import { Sleep } from './sleep.js';

/** The time between pings. A connection that has died silently is noticed within twice this time. */
const HEARTBEAT = 2000;

export interface SubscriberEvents {
  message(text: string): void;
  /** The subscription is up. Earlier messages may have been missed. */
  subscribed(): void;
  /** The subscription has failed. This is called once for each outage. */
  lost(error: unknown): void;
}

/** Keeps a store's one subscription alive, at the primary that its client uses. */
export class Subscriber {
  isSubscribed = false;
  /** Why there is no subscription. It is set once the outage has been reported. */
  standingError: Error | undefined;
  private subscription: Subscription | undefined;
  private nextOutcome = defer();
  private primary: string | undefined;
  private messages = 0;
  private failures = 0;

  constructor(
    private readonly context: StoreContext,
    private readonly events: SubscriberEvents,
  ) {
    this.keepListening();
  }

  /** Resolves when the current or next try to subscribe has succeeded or failed. */
  whenTried(): Promise<void> {
    return this.nextOutcome.promise;
  }

  close(): void {
    this.subscription?.close();
    this.subscription = undefined;
  }

  private async keepListening(): Promise<void> {
    const context = this.context;
    await context.client.firstConnection.ended;
    while (!context.closed) {
      try {
        if (!context.client.isOffline()) await this.listen();
      } catch (error) {
        if (!this.standingError && !context.closed) {
          const what = this.isSubscribed ? 'has ended' : 'cannot be made';
          const why = messageOf(explain(error, context));
          this.standingError = new Error(`swr-memo: the subscription to Redis ${what}: ${why}`, { cause: error });
          this.events.lost(this.standingError);
        }
      }
      this.isSubscribed = false;
      this.tried();
      this.close();
      if (!context.closed) await new Sleep().wait(retryDelay(this.failures++), false);
    }
  }

  /** Subscribes on a new connection, and throws when that connection ends. */
  private async listen(): Promise<void> {
    const context = this.context;
    const answer = <Value>(reply: Promise<Value>, timeout: number): Promise<Value> =>
      within(reply, 'Redis', { timeout, holdsProcess: false, progress: () => this.messages });
    const untilEnded = new Sleep();
    this.hasMoved();
    const opening = context.client.openSubscription(() => untilEnded.interrupt());
    const subscription = await answer(opening, CONNECT_TIMEOUT);
    this.subscription = subscription;
    if (context.closed) return;
    const receive = (text: string): void => {
      this.messages++;
      this.events.message(text);
    };
    await answer(subscription.subscribe(context.channel, receive), CONNECT_TIMEOUT);
    this.isSubscribed = true;
    this.standingError = undefined;
    this.events.subscribed();
    this.tried();

    while (true) {
      await untilEnded.wait(HEARTBEAT, false);
      // A former primary can go on answering for many seconds, and hears nothing that is sent to the new one.
      if (this.hasMoved()) throw new Error('the client has moved to another primary');
      if (context.closed || untilEnded.isInterrupted) throw new Error('the connection was closed');
      await answer(subscription.ping(), HEARTBEAT);
      // The backoff starts again only now. A server that drops each new subscription would otherwise be flooded.
      this.failures = 0;
    }
  }

  /** Whether the client has changed its primary since the last call. */
  private hasMoved(): boolean {
    const before = this.primary;
    this.primary = this.context.client.primary() ?? before;
    return before !== undefined && before !== this.primary;
  }

  private tried(): void {
    this.nextOutcome.resolve();
    this.nextOutcome = defer();
  }
}
