import type { StoreLink, StoreListener } from '../../../api/store.js';
import { Alarm } from '../../../host/alarm.js';
import type { StoreContext } from '../context.js';
import { ConnectionProgress } from '../partition/connection-progress.js';
import { decodeMessage } from '../protocol/messages.js';
import { Subscriber } from '../subscriber.js';
import { Link } from './link.js';
import { Namespace, type StoreServices } from './namespace.js';

const CHECK_EVERY = 1000;

/** The names that one store serves. A name stays while it has a wrapper, and is checked while Redis may lose its writes. */
export class Namespaces {
  private readonly services: StoreServices;
  private readonly namespaces = new Map<string, Namespace>();
  private readonly checked = new Set<Namespace>();
  private readonly alarm = new Alarm(this);
  private readonly collected = new FinalizationRegistry<[Namespace, WeakRef<Link>]>(([namespace, reference]) => {
    namespace.links.delete(reference);
    if (!namespace.links.size && this.namespaces.get(namespace.name) === namespace)
      this.namespaces.delete(namespace.name);
  });

  constructor(context: StoreContext) {
    const subscriber = new Subscriber(context, {
      message: (text) => {
        const message = decodeMessage(text);
        if (message) this.namespaces.get(message.name)?.receive(message);
      },
      subscribed: () => {
        for (const namespace of this.namespaces.values()) namespace.resubscribed();
      },
      lost: (error) => {
        for (const namespace of this.namespaces.values()) namespace.report(error);
      },
    });
    const keepChecking = (namespace: Namespace): void => {
      if (!this.checked.size) this.alarm.set(CHECK_EVERY);
      this.checked.add(namespace);
    };
    this.services = { context, connections: new ConnectionProgress(context.client), subscriber, keepChecking };
  }

  open(name: string, listener: StoreListener): StoreLink {
    const namespace = this.namespaces.get(name) ?? new Namespace(name, this.services);
    const link = new Link(this.services.context, namespace, listener);
    const reference = new WeakRef(link);
    this.namespaces.set(name, namespace);
    namespace.links.add(reference);
    this.collected.register(link, [namespace, reference]);
    return link.storeLink;
  }

  tick(): number {
    if (this.services.context.closed) this.checked.clear();
    for (const namespace of this.checked) if (!namespace.check()) this.checked.delete(namespace);
    return this.checked.size ? CHECK_EVERY : Infinity;
  }

  async close(): Promise<void> {
    const { context, subscriber } = this.services;
    if (context.closed) return;
    await Promise.all(
      [...new Set([...this.namespaces.values(), ...this.checked])].map((namespace) => namespace.flush()),
    );
    context.closed = true;
    subscriber.close();
    this.alarm.set(Infinity);
    for (const namespace of this.namespaces.values()) namespace.claims.wake();
  }
}
