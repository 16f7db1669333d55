import { randomUUID } from 'node:crypto';
import type { Key } from '../../../api/options.js';
import type { Change, StoreListener } from '../../../api/store.js';
import { markHandled } from '../../../core/host/promises.js';
import { within } from '../../waiting.js';
import type { StoreContext } from '../context.js';
import { Claims } from '../loads/claims.js';
import type { ConnectionProgress } from '../partition/connection-progress.js';
import type { LostWriteWatch } from '../partition/lost-write-watch.js';
import { Partition } from '../partition/partition.js';
import { deniedError } from '../protocol/errors.js';
import { baseOf, partitionBases, partitionOf } from '../protocol/layout.js';
import type { Message } from '../protocol/messages.js';
import type { Operation } from '../protocol/operation.js';
import type { Subscriber } from '../subscriber.js';
import { Registration } from './registration.js';
import { sendWrite } from './writes.js';

/** Replaces the promise of the first use once that has settled, since it keeps its caller's async context alive. */
const OPEN = Promise.resolve();

/** The subscription needs a new connection, with its TLS handshake, its login and its ready check. */
const ROUND_TRIPS_TO_SUBSCRIBE = 6;

/** The parts that all namespaces of one store share. */
export interface StoreServices {
  readonly context: StoreContext;
  readonly connections: ConnectionProgress;
  readonly subscriber: Subscriber;
  readonly watch: LostWriteWatch;
}

/** What a namespace needs of each wrapper's link. */
export interface Member {
  readonly id: string;
  readonly listener: StoreListener;
  readonly isListening: boolean;
  /** Gives up the wrapper's leases, and waits for its claims and writes. */
  finish(): Promise<unknown> | undefined;
}

/** All that the wrappers of one name share in one store. */
export class Namespace {
  /** Names the sender of a change that all members have applied already, so that they skip its message. */
  readonly id = randomUUID();
  readonly claims: Claims;
  /** The references are weak, so that an unused wrapper can be collected. */
  readonly members = new Set<WeakRef<Member>>();
  readonly partitions: Partition[];
  /** The name's keys without partitions. With several partitions, it holds only their registration. */
  private readonly home: Partition;
  private readonly registration: Registration;
  private readonly reported = new Set<string>();
  private opening: Promise<void> | undefined;
  private isOpen = false;
  private denied: Error | undefined;

  constructor(
    readonly name: string,
    private readonly services: StoreServices,
  ) {
    const { context, connections, subscriber, watch } = services;
    const { prefix, partitions: count } = context;
    const partitionAt = (base: string, index: number): Partition =>
      new Partition(context, connections, name, base, {
        acknowledged: (partition) => {
          watch.add(partition);
          // A process without partitions may have started since, and its records have missed this write.
          if (count > 1) this.registration.renewSoon();
        },
        suspectFailover: () => watch.suspectFailover(),
        gapClosed: (isSuspect) => {
          for (const listener of this.listeners()) {
            listener.dropDoubted?.((entry) => partitionOf(entry.key, count) === index && isSuspect(entry));
          }
        },
        report: (error) => this.reportOnce(error),
      });
    this.claims = new Claims(() => subscriber.isSubscribed);
    this.home = partitionAt(baseOf(prefix, name), 0);
    this.partitions = count > 1 ? partitionBases(prefix, name, count).map(partitionAt) : [this.home];
    this.registration = new Registration(context, this.home, this.partitions, (other) => this.reportMismatch(other));
  }

  /** The errors that still hold. Each wrapper is told of them at its first use. */
  get standingErrors(): Error[] {
    const { context, subscriber } = this.services;
    return [context.client.standingError, subscriber.standingError, this.denied].filter((error) => error !== undefined);
  }

  partitionFor(key: Key): Partition {
    return this.partitions[partitionOf(key, this.partitions.length)];
  }

  /** Every claim and write awaits this once, so they reach their partitions in the order of their calls. */
  whenOpen(): Promise<void> {
    if (!this.opening) {
      this.opening = this.open();
      this.opening.then(() => {
        this.opening = OPEN;
      });
    }
    return this.opening;
  }

  async write(write: Operation): Promise<void> {
    const { context } = this.services;
    if (context.closed) throw new Error('swr-memo: the store is closed');
    await this.whenOpen();
    await sendWrite(this.partitions, write, context);
  }

  /** Applies a change to every member but the one whose id is `from`. */
  broadcast(change: Change, from: string | undefined): void {
    for (const listener of this.listeners(from)) listener.apply(change);
  }

  receive({ from, key, change, partitions, unshared }: Message): void {
    if (!this.isOpen) return;
    if (partitions !== this.partitions.length) {
      this.reportMismatch(partitions);
      // The sender wrote to other keys than ours. Repeat its write before the wrappers can read the old records again.
      if (change && change.type !== 'fence') this.repeat(change.type === 'version' ? { type: 'clear' } : change);
    }
    if (change && from !== this.id) this.broadcast(change, from);
    // Invalidating a tag ends no lease, since a load has no tags until it commits.
    if (change?.type !== 'invalidateTag') this.claims.wake(key, unshared);
  }

  resubscribed(): void {
    if (!this.isOpen) return;
    for (const listener of this.listeners()) {
      if (listener.doubt) listener.doubt();
      else listener.apply({ type: 'clear' });
    }
    for (const partition of this.partitions) partition.recoverFromGap();
    this.claims.wake();
  }

  report(error: unknown): void {
    for (const listener of this.listeners()) listener.report(error);
  }

  async finish(): Promise<void> {
    await Promise.all([...this.members].map((member) => member.deref()?.finish()));
  }

  /** The handshake comes first, so that a dead Redis costs one timeout and no wait for the subscription. */
  private async open(): Promise<void> {
    const { context, connections } = this.services;
    if (!context.closed) {
      const silence = { timeout: context.timeout, holdsProcess: true };
      try {
        // If this wait fails, loads go on without Redis. Writes wait longer, in the pipeline.
        const connecting = context.client.firstConnection.wait();
        const progress = () => connections.progress(this.home.slot);
        if (connecting) await within(connecting, 'Redis', { ...silence, progress });
        const [denied] = await Promise.all([this.home.handshake(), this.registration.renew()]);
        await this.whenSubscribed();
        this.denied = denied ? deniedError(denied) : undefined;
        if (this.denied) this.report(this.denied);
      } catch (error) {
        this.report(error);
        for (const partition of this.partitions) partition.markDown();
      }
    }
    this.isOpen = true;
  }

  /** A load that begins before the subscription may miss its invalidation, and so its result is not kept. */
  private async whenSubscribed(): Promise<void> {
    const { context, subscriber } = this.services;
    if (subscriber.isSubscribed || subscriber.standingError || context.closed) return;
    const silence = { timeout: context.timeout * ROUND_TRIPS_TO_SUBSCRIBE, holdsProcess: true };
    await within(subscriber.whenTried(), 'the subscription to Redis', silence).catch((error) => this.report(error));
  }

  private repeat(write: Operation): void {
    const { context } = this.services;
    const partitions = write.key === undefined ? this.partitions : [this.partitionFor(write.key)];
    for (const partition of partitions) markHandled(sendWrite([partition], { ...write, silent: true }, context));
  }

  private reportMismatch(other: number): void {
    const text = `partitions is ${this.partitions.length} here, but ${other} in another process that uses or has used the name ${JSON.stringify(this.name)}`;
    this.reportOnce(new Error(`swr-memo: ${text}; while both run, one may serve what the other has invalidated`));
  }

  private reportOnce(error: Error): void {
    if (this.reported.has(error.message)) return;
    this.reported.add(error.message);
    this.report(error);
  }

  *listeners(exceptId?: string): Iterable<StoreListener> {
    for (const reference of this.members) {
      const member = reference.deref();
      if (member?.isListening && member.id !== exceptId) yield member.listener;
    }
  }
}
