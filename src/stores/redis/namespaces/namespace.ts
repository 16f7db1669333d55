import type { Key } from '../../../api/options.js';
import { ignore, quiet } from '../../../host/promises.js';
import { within } from '../../waiting.js';
import type { StoreContext } from '../context.js';
import { Claims } from '../loads/claims.js';
import type { ConnectionProgress } from '../partition/connection-progress.js';
import { Partition } from '../partition/partition.js';
import { deniedError } from '../protocol/errors.js';
import { baseOf, partitionBases, partitionOf } from '../protocol/layout.js';
import type { Message } from '../protocol/messages.js';
import type { Operation } from '../protocol/operation.js';
import type { Subscriber } from '../subscriber.js';
import type { Link } from './link.js';
import { Registration } from './registration.js';
import { sendWrite } from './writes.js';

/** Takes the place of a settled promise, which would keep the async context of its caller alive. */
const OPEN = Promise.resolve();

export interface StoreServices {
  readonly context: StoreContext;
  readonly connections: ConnectionProgress;
  readonly subscriber: Subscriber;
  /** Has the name's `check` called every second, for as long as that asks for it. */
  keepChecking(name: Namespace): void;
}

/** What the wrappers of one name share in one process. */
export class Namespace {
  readonly claims: Claims;
  /** Held weakly, so that a wrapper which nobody references can be collected. */
  readonly links = new Set<WeakRef<Link>>();
  isOpen = false;
  private readonly partitions: Partition[];
  private readonly home: Partition;
  private readonly registration: Registration;
  private readonly writes = new Set<Promise<unknown>>();
  private readonly reported = new Set<string>();
  private opening: Promise<void> | undefined;
  private denied: Error | undefined;
  private hasWritten = false;

  constructor(
    readonly name: string,
    private readonly services: StoreServices,
  ) {
    const { context, connections, subscriber } = services;
    const { prefix, partitions: count } = context;
    const partitionAt = (base: string, index: number): Partition =>
      new Partition(context, connections, name, base, {
        acknowledged: () => {
          this.hasWritten = true;
          services.keepChecking(this);
        },
        report: (error) => this.reportOnce(error),
        gapClosed: (isSuspect) => {
          for (const link of this.live())
            link.dropUnverified((entry) => partitionOf(entry.key, count) === index && isSuspect(entry));
        },
      });
    this.claims = new Claims(() => subscriber.isSubscribed);
    this.home = partitionAt(baseOf(prefix, name), 0);
    this.partitions = count > 1 ? partitionBases(prefix, name, count).map(partitionAt) : [this.home];
    this.registration = new Registration(this.home, this.partitions, (other) => this.reportMismatch(other));
  }

  /** What is wrong for good, to be told to each wrapper at its first use. */
  get standingErrors(): Error[] {
    const { context, subscriber } = this.services;
    return [context.client.standingError, subscriber.standingError, this.denied].filter(
      (standingError) => standingError !== undefined,
    );
  }

  partitionFor(key: Key): Partition {
    return this.partitions[partitionOf(key, this.partitions.length)];
  }

  /** Every operation passes this one await, which keeps them in the order in which they were made. */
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
    const written = this.whenOpen().then(() => {
      if (context.closed) throw new Error('swr-memo: the store is closed');
      return sendWrite(this.partitions, write, context);
    });
    this.writes.add(written);
    await written.finally(() => this.writes.delete(written));
  }

  receive({ from, key, change, partitions }: Message): void {
    if (!this.isOpen) return;
    if (partitions !== this.partitions.length) {
      this.reportMismatch(partitions);
      // The write has not reached our keys. It does before the wrappers can read them again.
      if (change && change.type !== 'fence') this.repeat(change.type === 'version' ? { type: 'clear' } : change);
    }
    if (change) for (const link of this.live()) if (link.id !== from) link.apply(change);
    // It ends no lease: a load has no tags until it commits.
    if (change?.type !== 'invalidateTag') this.claims.wake(key);
  }

  resubscribed(): void {
    if (!this.isOpen) return;
    for (const link of this.live()) link.markUnverified();
    for (const partition of this.partitions) partition.recoverFromGap();
    this.claims.wake();
  }

  report(error: unknown): void {
    for (const link of this.live()) link.report(error);
  }

  /** Looks for lost writes, and for processes that cannot have seen ours. Says whether to be called again. */
  check(): boolean {
    const mustRegister = !this.registration.isDone || (this.hasWritten && this.partitions.length > 1);
    if (mustRegister && !this.home.isDown) {
      this.hasWritten = false;
      quiet(this.registration.renew());
    }
    return this.partitions.filter((partition) => partition.check()).length > 0 || mustRegister;
  }

  /** Resolves once the writes made so far have been tried. */
  async flush(): Promise<void> {
    await Promise.allSettled(this.writes);
    await Promise.all(this.partitions.map((partition) => partition.flush()));
  }

  /**
   * What is read before the subscription is up is in doubt once it is, so the first use waits for it.
   * The greeting runs beside that wait, so that a dead Redis costs one timeout, not two.
   */
  private async open(): Promise<void> {
    const { context, subscriber, keepChecking } = this.services;
    if (!context.closed) {
      const silence = { timeout: context.timeout, holdsProcess: true };
      const subscribed =
        subscriber.isSubscribed ||
        subscriber.standingError ||
        within(subscriber.whenTried(), 'Redis', silence).catch(ignore);
      try {
        const [denied] = await Promise.all([this.home.handshake(), this.registration.renew(), subscribed]);
        this.denied = denied ? deniedError(denied) : undefined;
        if (this.denied) this.report(this.denied);
      } catch (error) {
        this.report(error);
        for (const partition of this.partitions) partition.markDown();
        keepChecking(this);
      }
    }
    this.isOpen = true;
  }

  private repeat(write: Operation): void {
    const { context } = this.services;
    const partitions = write.key === undefined ? this.partitions : [this.partitionFor(write.key)];
    for (const partition of partitions) quiet(sendWrite([partition], { ...write, silent: true }, context));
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

  private live(): Link[] {
    return [...this.links].flatMap((link) => link.deref() ?? []);
  }
}
