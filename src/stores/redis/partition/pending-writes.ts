import type { Key } from '../../../api/options.js';
import { within } from '../../waiting.js';
import { MAX_WEIGHT } from '../protocol/operation.js';

/** The writes that Redis has yet to answer. A read may overtake writes, so it first waits for those that affect it. */
export class PendingWrites {
  /** The last write of each key. A write that can affect any key, such as `clear`, is under `undefined`. */
  private readonly last = new Map<Key | undefined, Promise<void>>();
  private count = 0;

  constructor(private readonly timeout: number) {}

  add(key: Key | undefined, reply: Promise<unknown>): void {
    const forget = (): void => {
      this.count--;
      if (this.last.get(key) === settled) this.last.delete(key);
    };
    const settled = reply.then(forget, forget);
    this.count++;
    this.last.set(key, settled);
  }

  /** Whether a write to this very key is pending. */
  has(key: Key): boolean {
    return this.last.has(key);
  }

  /**
   * Resolves once the writes that affect the key have settled. Returns `undefined` if there are none.
   *
   * A long queue takes a round trip for each run, so the wait then rejects after the store's timeout. A short queue
   * needs no limit here, since the pipeline gives up on a Redis that is silent.
   */
  waitFor(key: Key): Promise<unknown> | undefined {
    if (!this.last.has(key) && !this.last.has(undefined)) return undefined;
    const { timeout } = this;
    const settled = Promise.all([this.last.get(key), this.last.get(undefined)]);
    if (this.count <= MAX_WEIGHT) return settled;
    return within(settled, 'Redis, which is behind with the writes of this process,', { timeout, holdsProcess: true });
  }
}
