import { defer } from '../../host/promises.js';
import { messageOf } from '../../options/checks.js';
import { retryDelay, within } from '../waiting.js';
import type { Subscription } from './clients/client.js';
import type { StoreContext } from './context.js';
import { explain } from './protocol/errors.js';
import { Sleep } from './sleep.js';

/** A connection that is silently dead is noticed within twice this time. */
const HEARTBEAT = 2000;
const CONNECT_TIMEOUT = 4000;

export interface SubscriberEvents {
  message(text: string): void;
  /** Messages from before now may have been missed. */
  subscribed(): void;
  /** Told once for each outage. */
  lost(error: unknown): void;
}

/** Keeps a store's one subscription alive, at the primary that its client uses. */
export class Subscriber {
  isSubscribed = false;
  /** Why there is no subscription, once that has been told. */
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

  /** Resolves when the present try, or else the next, has succeeded or failed. */
  whenTried(): Promise<void> {
    return this.nextOutcome.promise;
  }

  close(): void {
    this.subscription?.close();
    this.subscription = undefined;
  }

  private async keepListening(): Promise<void> {
    const context = this.context;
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

  /** Ends by throwing, or when the store is closed. */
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
