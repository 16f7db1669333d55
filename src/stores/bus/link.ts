import type { Change, ClaimRequest, Lease, StoreLink, StoreListener } from '../../api/store.js';
import { ignore } from '../../core/host/promises.js';
import { within } from '../waiting.js';
import type { Hub, Member } from './hub.js';

/** How long a commit waits for the bus. Calls may have joined its load, so this is shorter than a write's wait. */
const COMMIT_TIME = 1000;

/** One wrapper's link. No value travels, so every claim gets a lease. */
export class Link implements StoreLink, Member {
  isClosed = false;
  isUsed = false;
  /** A failure of the subscription that is older than the wrapper. The wrapper hears of it at its first use. */
  private readonly earlierFailure: unknown;

  constructor(
    private readonly hub: Hub,
    readonly name: string,
    readonly listener: StoreListener,
  ) {
    this.earlierFailure = hub.failure;
    hub.members.add(this);
  }

  async claim(request: ClaimRequest): Promise<{ lease: Lease }> {
    const { hub } = this;
    // Whoever misses the fence still hears of the commit.
    if (request.reason === 'update') hub.announce(this, { type: 'fence', key: request.key }).catch(ignore);
    if (hub.starting) await hub.starting;
    this.use();
    return { lease: { commit: () => this.commit(request), release: ignore } };
  }

  async write(change: Change): Promise<void> {
    // Each process checks the version for itself.
    if (change.type === 'version') return;
    if (change.type === 'set') this.use();
    await this.hub.announce(this, change.type === 'set' ? { type: 'invalidate', key: change.key } : change);
  }

  close(): void {
    this.isClosed = true;
  }

  /** It never rejects, since the outbox keeps a notice that it cannot send. */
  private async commit({ key, reason, isForced, report }: ClaimRequest): Promise<boolean> {
    const { hub } = this;
    if (reason !== 'update' && !isForced?.()) return true;
    const sent = hub.announce(this, { type: 'invalidate', key }).catch(report);
    const isDown = hub.outbox.failures > 0;
    if (!isDown) await within(sent, 'the bus', { timeout: COMMIT_TIME, holdsProcess: true }).catch(ignore);
    return true;
  }

  private use(): void {
    if (this.isUsed) return;
    this.isUsed = true;
    if (this.earlierFailure && this.earlierFailure === this.hub.failure) this.listener.report(this.earlierFailure);
  }
}
