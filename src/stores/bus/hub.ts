import type { StoreListener } from '../../api/store.js';
import { defer, ignore } from '../../core/host/promises.js';
import { WeakList } from '../../core/host/weak-list.js';
import { callable, messageOf } from '../../core/options/checks.js';
import { type ConnectingBus, randomId } from './bus.js';
import { Link } from './link.js';
import { decode, type Notice } from './messages.js';
import { Outbox, waitForBus } from './outbox.js';

/** For this long after a store is made, loads wait for its subscription. */
const START_TIME = 250;

/** Joins the wrappers of one store to each other, and to the bus. */
export class Hub {
  readonly outbox: Outbox;
  /** Loads wait for this. One that began before the subscription could not be trusted afterwards. */
  readonly started: Promise<unknown> | undefined;
  private readonly firstTry = defer();
  private readonly links = new WeakList<Link>();
  private readonly id = randomId();
  private readonly unsubscribe: () => unknown;
  /** Why the subscription does not work. */
  private failure: unknown;
  private closing: Promise<void> | undefined;

  constructor(bus: ConnectingBus) {
    this.outbox = new Outbox(bus, this.id);
    const unsubscribe = bus.subscribe({
      message: (text) => this.receive(text),
      gap: () => this.recover(),
      report: (error) => {
        this.failure = error;
        this.firstTry.resolve();
        this.report(error);
      },
    });
    this.unsubscribe = callable(unsubscribe, 'the result of subscribe');
    this.started = bus.connects && waitForBus(this.firstTry.promise, START_TIME).catch(ignore);
  }

  open(name: string, listener: StoreListener): Link {
    const { failure } = this;
    const link = new Link(this, name, listener);
    this.links.add(link);
    // `onError` must not run before `swr` has returned.
    if (failure) Promise.resolve().then(() => listener.report(failure));
    return link;
  }

  /** The other wrappers of this store hear of it at once, and so they skip its message. */
  async announce(sender: Link, notice: Notice): Promise<void> {
    for (const link of this.listening(sender.name)) if (link !== sender) link.listener.apply(notice);
    if (this.closing) throw new Error('swr-memo: the store is closed');
    await this.outbox.send(sender.name, notice);
  }

  close(): Promise<void> {
    if (!this.closing) for (const { listener } of this.listening()) listener.closing?.();
    this.closing ??= this.finish();
    return this.closing;
  }

  private async finish(): Promise<void> {
    await this.outbox.close();
    await waitForBus(Promise.resolve().then(this.unsubscribe)).catch(ignore);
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
    this.firstTry.resolve();
    for (const { listener, isUsed } of this.listening()) if (isUsed) listener.doubt?.();
  }

  private report(error: unknown): void {
    if (!this.closing) for (const { listener } of this.listening()) listener.report(error);
  }

  /** The open wrappers of that name, or of every name. */
  private listening(name?: string): Link[] {
    return this.links.items().filter((link) => !link.isClosed && (!name || link.name === name));
  }
}
