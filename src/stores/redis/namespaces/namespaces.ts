import type { StoreLink, StoreListener } from '../../../api/store.js';
import type { StoreContext } from '../context.js';
import { ConnectionProgress } from '../partition/connection-progress.js';
import { LostWriteWatch } from '../partition/lost-write-watch.js';
import { decodeMessage } from '../protocol/messages.js';
import { Subscriber } from '../subscriber.js';
import { Link } from './link.js';
import { type Member, Namespace, type StoreServices } from './namespace.js';

/** The namespaces of one store. Each stays for as long as it has a wrapper. */
export class Namespaces {
  private readonly services: StoreServices;
  private readonly byName = new Map<string, Namespace>();
  private readonly collected = new FinalizationRegistry<[Namespace, WeakRef<Member>]>(([namespace, reference]) => {
    namespace.members.delete(reference);
    if (!namespace.members.size && this.byName.get(namespace.name) === namespace) this.byName.delete(namespace.name);
  });
  private closing: Promise<void> | undefined;

  constructor(context: StoreContext) {
    const subscriber = new Subscriber(context, {
      message: (text) => {
        const message = decodeMessage(text);
        if (message) this.byName.get(message.name)?.receive(message);
      },
      subscribed: () => {
        for (const namespace of this.byName.values()) namespace.resubscribed();
      },
      lost: (error) => {
        for (const namespace of this.byName.values()) namespace.report(error);
      },
    });
    const connections = new ConnectionProgress(context.client);
    this.services = { context, connections, subscriber, watch: new LostWriteWatch(context) };
  }

  open(name: string, listener: StoreListener): StoreLink {
    const namespace = this.byName.get(name) ?? new Namespace(name, this.services);
    const link = new Link(this.services.context, namespace, listener);
    const reference = new WeakRef(link);
    this.byName.set(name, namespace);
    namespace.members.add(reference);
    this.collected.register(link, [namespace, reference]);
    return link.storeLink;
  }

  close(): Promise<void> {
    this.closing ??= this.finish();
    return this.closing;
  }

  private async finish(): Promise<void> {
    const { context, subscriber, watch } = this.services;
    const namespaces = [...this.byName.values()];
    for (const namespace of namespaces) for (const listener of namespace.listeners()) listener.closing?.();
    context.closed = true;
    await Promise.all(namespaces.map((namespace) => namespace.finish()));
    // The watch also knows the partitions whose wrappers have been collected.
    const partitions = new Set([
      ...namespaces.flatMap((namespace) => namespace.partitions),
      ...watch.partitions.keys(),
    ]);
    await Promise.all([...partitions].map((partition) => partition.flush()));
    subscriber.close();
  }
}
