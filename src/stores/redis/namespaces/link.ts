import { randomUUID } from 'node:crypto';
import type { Change, ClaimRequest, HeldEntry, Report, StoreLink, StoreListener } from '../../../api/store.js';
import { pack } from '../../serializer.js';
import type { StoreContext } from '../context.js';
import { digest, idOf } from '../protocol/layout.js';
import type { Namespace } from './namespace.js';

/** One wrapper's link. Until its first use it has nothing that a message could outdate, and is told nothing. */
export class Link {
  readonly id = randomUUID();
  version: string | undefined;
  /** The side that the wrapper drives. It keeps this link alive. */
  readonly storeLink: StoreLink = {
    claim: (request) => this.claim(request),
    write: (change, report) => this.write(change, report),
    close: () => this.close(),
  };
  private tokens = 0;
  private state: 'unused' | 'used' | 'closed' = 'unused';

  constructor(
    private readonly context: StoreContext,
    private readonly namespace: Namespace,
    private readonly listener: StoreListener,
  ) {}

  apply(change: Change): void {
    if (this.state === 'used') this.listener.apply(change);
  }

  markUnverified(): void {
    if (this.state !== 'used') return;
    if (this.listener.doubt) this.listener.doubt();
    else this.listener.apply({ type: 'clear' });
  }

  dropUnverified(isSuspect: (entry: HeldEntry) => boolean): void {
    if (this.state === 'used') this.listener.dropDoubted?.(isSuspect);
  }

  report(error: unknown): void {
    if (this.state === 'used') this.listener.report(error);
  }

  private nextToken(): string {
    return `${this.id}-${++this.tokens}`;
  }

  private use(): void {
    if (this.state !== 'unused') return;
    this.state = 'used';
    for (const standingError of this.namespace.standingErrors) this.report(standingError);
  }

  private async claim(request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const namespace = this.namespace;
    const { key } = request;
    this.use();
    await namespace.whenOpen();
    const partition = namespace.partitionFor(key);
    return namespace.claims.claim({
      context: this.context,
      partition,
      request,
      sender: this,
      id: idOf(key),
      token: this.nextToken(),
    });
  }

  private write(change: Change, report: Report): Promise<void> {
    this.use();
    if (change.type === 'version') this.version = digest(change.version);
    const packed = change.type === 'set' ? pack(this.context.serializer, change.record, report) : undefined;
    return this.namespace.write({
      ...change,
      packed,
      token: packed && this.nextToken(),
      from: this.id,
      version: this.version,
    });
  }

  private close(): void {
    this.state = 'closed';
    this.namespace.claims.wake();
  }
}
