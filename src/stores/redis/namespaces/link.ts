import { randomUUID } from 'node:crypto';
import type { Change, ClaimRequest, Lease, Report, StoreLink, StoreListener } from '../../../api/store.js';
import { type Deferred, defer } from '../../../core/host/promises.js';
import { pack } from '../../serializer.js';
import type { StoreContext } from '../context.js';
import type { Sender } from '../loads/leases.js';
import { digest, idOf } from '../protocol/layout.js';
import type { Operation } from '../protocol/operation.js';
import type { Member, Namespace } from './namespace.js';

/**
 * One wrapper's link to its namespace.
 *
 * Siblings are the other wrappers of that namespace. The link tells them of a write at once, so that they never serve
 * what this process has invalidated. The write is then sent under the namespace's id, and they skip its message.
 * Otherwise that message would remove what they have loaded in the meantime.
 */
export class Link implements Member, Sender {
  /** What the wrapper holds. It keeps this link alive. */
  readonly storeLink: StoreLink = {
    claim: (request) => this.claim(request),
    write: (change, report) => this.write(change, report),
    close: () => this.close(),
  };
  readonly id = randomUUID();
  version: string | undefined;
  readonly leases = new Set<() => Promise<unknown>>();
  /** How many claims and writes are under way. `idle` exists only while `finish` waits for them. */
  private pending = 0;
  private idle: Deferred | undefined;
  private tokens = 0;
  private state: 'unused' | 'used' | 'closed' = 'unused';

  constructor(
    private readonly context: StoreContext,
    private readonly namespace: Namespace,
    readonly listener: StoreListener,
  ) {}

  /** Until its first use, the wrapper holds nothing that a change could outdate. */
  get isListening(): boolean {
    return this.state === 'used';
  }

  get isClosed(): boolean {
    return this.state === 'closed' || this.context.closed;
  }

  finish(): Promise<unknown> | undefined {
    this.namespace.claims.wake();
    const releases = [...this.leases].map((release) => release());
    if (this.pending) this.idle ??= defer();
    return releases.length || this.idle ? Promise.all([...releases, this.idle?.promise]) : undefined;
  }

  private claim(request: ClaimRequest): ReturnType<StoreLink['claim']> {
    this.use();
    return request.reason === 'update' ? this.claimAndTellSiblings(request) : this.claimAs(this.id, request);
  }

  private write(change: Change, report: Report): Promise<void> {
    const { context, namespace } = this;
    this.use();
    if (change.type === 'version') {
      // Only Redis knows whether a version is new to the fleet, so siblings learn of it from the message.
      this.version = digest(change.version);
      return this.send({ ...change, from: this.id, version: this.version });
    }
    const packed = change.type === 'set' ? pack(context.serializer, change.record, report) : undefined;
    const token = packed && this.nextToken();
    const written = this.send({ ...change, packed, token, from: namespace.id, version: this.version });
    namespace.broadcast(change.type === 'set' ? { type: 'invalidate', key: change.key } : change, this.id);
    return written;
  }

  private close(): Promise<unknown> | undefined {
    this.state = 'closed';
    return this.finish();
  }

  private async claimAs(from: string, request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const { context, namespace } = this;
    const { key } = request;
    this.pending++;
    try {
      await namespace.whenOpen();
      const partition = namespace.partitionFor(key);
      const token = this.nextToken();
      return await namespace.claims.claim({ context, partition, request, sender: this, from, id: idOf(key), token });
    } finally {
      this.settled();
    }
  }

  /** An update sends two messages: one with its claim, and one with its commit. */
  private async claimAndTellSiblings(request: ClaimRequest): Promise<{ lease: Lease }> {
    const { namespace } = this;
    const { key } = request;
    const claimed = this.claimAs(namespace.id, request);
    namespace.broadcast({ type: 'fence', key }, this.id);
    const { lease } = (await claimed) as { lease: Lease };
    const commit: Lease['commit'] = (record) => {
      const committed = lease.commit(record);
      namespace.broadcast({ type: 'invalidate', key }, this.id);
      return committed;
    };
    return { lease: { ...lease, commit } };
  }

  private nextToken(): string {
    return `${this.id}-${++this.tokens}`;
  }

  private use(): void {
    if (this.state !== 'unused') return;
    this.state = 'used';
    for (const error of this.namespace.standingErrors) this.listener.report(error);
  }

  private send(write: Operation): Promise<void> {
    this.pending++;
    return this.namespace.write(write).finally(() => this.settled());
  }

  private settled(): void {
    if (--this.pending) return;
    this.idle?.resolve();
    this.idle = undefined;
  }
}
