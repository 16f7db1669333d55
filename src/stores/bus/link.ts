import type { Change, ClaimRequest, Lease, Report, StoreLink, StoreListener } from '../../api/store.js';
import { ignore } from '../../core/host/promises.js';
import type { Hub } from './hub.js';
import type { Notice } from './messages.js';
import { waitForBus } from './outbox.js';

/** How long the end of a load waits for the bus. Calls may have joined it, so this is shorter than a write's wait. */
const END_TIME = 1000;

/** One wrapper's link. No value travels, so every claim gets a lease. */
export class Link implements StoreLink {
  isClosed = false;
  /** Whether the wrapper has loaded or been given a value. Until then, it cannot have missed anything. */
  isUsed = false;
  /** Is set for one promise step. A `markStale` of its key within that step is the end of a failed update. */
  private released: ClaimRequest | undefined;

  constructor(
    private readonly hub: Hub,
    readonly name: string,
    readonly listener: StoreListener,
  ) {}

  async claim(request: ClaimRequest): Promise<{ lease: Lease }> {
    // Whoever misses the fence still hears of the update's end.
    if (request.reason === 'update') this.hub.announce(this, { type: 'fence', key: request.key }).catch(ignore);
    await this.hub.started;
    this.isUsed = true;
    return { lease: { commit: () => this.commit(request), release: () => this.release(request) } };
  }

  async write(change: Change, report: Report): Promise<void> {
    // Each process checks the version for itself.
    if (change.type === 'version') return;
    if (change.type === 'markStale' && change.key === this.released?.key) return this.announceEnd(change, report);
    this.isUsed ||= change.type === 'set';
    await this.hub.announce(this, change.type === 'set' ? { type: 'invalidate', key: change.key } : change);
  }

  close(): void {
    this.isClosed = true;
  }

  private async commit({ key, reason, isForced, report }: ClaimRequest): Promise<boolean> {
    if (reason === 'update' || isForced?.()) await this.announceEnd({ type: 'invalidate', key }, report);
    return true;
  }

  private release(request: ClaimRequest): void {
    if (request.reason !== 'update') return;
    this.released = request;
    Promise.resolve().then(() => {
      this.released = undefined;
    });
  }

  /** It never rejects, since the outbox keeps a notice that it cannot send. */
  private async announceEnd(notice: Notice, report: Report): Promise<void> {
    const sent = this.hub.announce(this, notice).catch(report);
    if (!this.hub.outbox.failures) await waitForBus(sent, END_TIME).catch(ignore);
  }
}
