import type { Change, Lease, StoreLink, StoreRecord } from '../../api/store.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Call } from '../../core/keys/call.js';
import type { Reporter } from '../../core/reports/reporter.js';

/** What the store says to a load's result. It refuses one that a write has overtaken. */
export type StoreAnswer = 'accepted' | 'refused' | 'unreachable';

/** Writes to the store, reports what fails, and knows what has yet to finish. */
export class StoreWrites {
  readonly pending = new Set<Promise<unknown>>();

  constructor(
    private readonly link: StoreLink,
    private readonly reporter: Reporter,
  ) {}

  async share(change: Change, call?: Call): Promise<void> {
    const report = (error: unknown): void => this.reporter.storeFailed(error, call);
    try {
      await this.track(this.link.write(change, report));
    } catch (error) {
      report(error);
      throw error;
    }
  }

  async commit(flight: Flight, lease: Lease, record: StoreRecord | undefined): Promise<StoreAnswer> {
    try {
      return (await this.track(lease.commit(record))) ? 'accepted' : 'refused';
    } catch (error) {
      this.reporter.storeFailed(error, flight);
      return 'unreachable';
    }
  }

  release(flight: Flight, lease: Lease | undefined): void {
    try {
      lease?.release();
    } catch (error) {
      this.reporter.storeFailed(error, flight);
    }
  }

  async track<Result>(write: Promise<Result>): Promise<Result> {
    this.pending.add(write);
    try {
      return await write;
    } finally {
      this.pending.delete(write);
    }
  }
}
