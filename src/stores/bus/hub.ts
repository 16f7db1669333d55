import type { StoreListener } from '../../api/store.js';
import { ignore } from '../../core/host/promises.js';
import { WeakList } from '../../core/host/weak-list.js';
import { callable, messageOf } from '../../core/options/checks.js';
import { within } from '../waiting.js';
import { type Bus, randomId, type Unsubscribe } from './bus.js';
import { decode, type Notice } from './messages.js';
import { Outbox, PUBLISH_TIMEOUT } from './outbox.js';

/** For this long after a store is made, loads wait for its subscription. */
const START_TIME = 250;

/** What the hub needs of each wrapper's link. */
export interface Member {
  readonly name: string;
  readonly listener: StoreListener;
  readonly isClosed: boolean;
  /** Whether the wrapper has loaded or been given a value. Until then, it cannot have missed anything. */
  readonly isUsed: boolean;
}

/** Joins the wrappers of one store to each other, and to the bus. */
export class Hub {
  readonly members = new WeakList<Member>();
  readonly outbox: Outbox;
  /** Is set while loads wait for the subscription. A load that began before it could not be trusted afterwards. */
  starting: Promise<void> | undefined;
  /** Why the subscription does not work. */
  failure: unknown;
  private readonly id = randomId();
  private readonly unsubscribe: Unsubscribe;
  private closing: Promise<void> | undefined;

  constructor(bus: Bus) {
    this.outbox = new Outbox(bus, this.id);
    this.unsubscribe = bus.subscribe({
      message: (text) => this.receive(text),
      gap: () => this.recover(),
      report: (error) => {
        this.failure = error;
        this.report(error);
      },
    });
    callable(this.unsubscribe, 'the result of subscribe');
    const { firstTry } = this.unsubscribe;
    const started = (): void => {
      this.starting = undefined;
    };
    this.starting =
      firstTry && within(firstTry, 'the bus', { timeout: START_TIME, holdsProcess: true }).then(started, started);
  }

  /** The other wrappers of this store hear of it at once, and so they skip its message. */
  announce(sender: Member, notice: Notice): Promise<void> {
    for (const member of this.listening(sender.name)) if (member !== sender) member.listener.apply(notice);
    if (this.closing) return Promise.reject(new Error('swr-memo: the store is closed'));
    return this.outbox.send(sender.name, notice);
  }

  close(): Promise<void> {
    if (!this.closing) for (const { listener } of this.listening()) listener.closing?.();
    this.closing ??= this.finish();
    return this.closing;
  }

  private async finish(): Promise<void> {
    await this.outbox.close();
    const silence = { timeout: PUBLISH_TIMEOUT, holdsProcess: true };
    await within(Promise.resolve().then(this.unsubscribe), 'the bus', silence).catch(ignore);
  }

  private receive(text: string): void {
    try {
      const { from, name, notices } = decode(text);
      if (from === this.id) return;
      for (const { listener } of this.listening(name)) for (const notice of notices) listener.apply(notice);
    } catch (error) {
      this.report(new Error(`swr-memo: a message on the bus cannot be read: ${messageOf(error)}`, { cause: text }));
    }
  }

  private recover(): void {
    this.failure = undefined;
    for (const { listener, isUsed } of this.listening()) if (isUsed) listener.doubt?.();
    if (this.outbox.failures && !this.closing) this.outbox.flush();
  }

  private report(error: unknown): void {
    if (!this.closing) for (const { listener } of this.listening()) listener.report(error);
  }

  /** The open wrappers of that name, or of every name. */
  private listening(name?: string): Member[] {
    return this.members.items().filter((member) => !member.isClosed && (!name || member.name === name));
  }
}
