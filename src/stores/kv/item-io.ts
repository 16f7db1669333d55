import { defer, ignore } from '../../core/host/promises.js';
import { Timer } from '../../core/host/timer.js';
import { messageOf } from '../../core/options/checks.js';
import type { KvContext } from './context.js';
import { decodeItem, encodeItem, type Item, isExpired, isReceiptKey, isRecord, newMarker, stamp } from './format.js';
import { canShareWork, type Priority } from './operation-queue.js';

/** A write that has not ended after this long is assumed never to take effect. */
const GIVE_UP_AFTER = 30_000;
/** The pause before a failed write is tried again. Workers KV takes one write to a key each second. */
export const RETRY_AFTER = 1100;
/**
 * The pauses before a write that could not be read back is repeated, as shares of `timeout`. They give a replica time
 * to catch up.
 */
const REPEAT_AFTER = [0, 0.1, 0.4, 1];

const sleep = (delay: number): Promise<void> => new Promise((resolve) => new Timer(resolve, delay, true));

function toText(found: unknown): string | undefined {
  if (typeof found === 'string') return found;
  return ArrayBuffer.isView(found) ? new TextDecoder().decode(found as Uint8Array) : undefined;
}

const isRateLimit = (error: unknown): boolean => /\b429\b/.test(messageOf(error));

/**
 * A marker is never written twice with one `id`. Another process may have replaced the first copy, and the second would
 * then bring back the records that name it.
 */
const renewed = (item: Item): Item => (isRecord(item) ? item : newMarker(stamp(), true));

/** Reads and writes items in the backend. The writes to one key never overlap. */
export class ItemIo {
  /** The operation that is changing each key. */
  private readonly changes = new Map<string, { startedAt: number; ended: Promise<void> }>();

  constructor(private readonly context: KvContext) {}

  get(key: string, priority: Priority): Promise<Item | undefined> {
    const { queue, backend } = this.context;
    return queue.run(() => backend.get(key), priority).then((found) => decodeItem(toText(found)));
  }

  getText(key: string): Promise<string | undefined> {
    return this.context.queue.run(() => this.context.backend.get(key), 'normal').then(toText);
  }

  set(key: string, item: Item, ttl: number): Promise<unknown> {
    const text = encodeItem(item);
    return this.inOrder(key, () => this.context.backend.set(key, text, ttl));
  }

  delete(key: string): Promise<unknown> {
    return this.inOrder(key, () => this.context.backend.delete(key));
  }

  /**
   * Writes an item that outdates the stored one, and reads it back, since a backend may drop a write in silence.
   * `isRetry` says that an earlier call with this item has failed.
   */
  async replace(key: string, item: Item, ttl: number, isRetry: boolean): Promise<void> {
    try {
      await this.setWithinRateLimit(key, isRetry ? renewed(item) : item, ttl);
      const pauses = isRetry ? [] : REPEAT_AFTER.map((share) => share * this.context.timeout);
      while (!(await this.isStored(key, item))) {
        const pause = pauses.shift();
        if (pause === undefined) throw new Error('swr-memo: the key-value store took a write, but does not return it');
        if (pause) await sleep(pause);
        await this.setWithinRateLimit(key, renewed(item), ttl);
      }
    } catch (error) {
      // A full backend can still delete, and a missing item outdates the old one too. The write still counts as failed.
      // A receipt is the exception, as an old one is better than none.
      const isHanging = this.changes.has(key);
      if (!isHanging && !isRateLimit(error) && !isReceiptKey(key)) await this.delete(key).catch(ignore);
      throw error;
    }
  }

  private async setWithinRateLimit(key: string, item: Item, ttl: number): Promise<void> {
    try {
      await this.set(key, item, ttl);
    } catch (error) {
      if (!isRateLimit(error)) throw error;
      await sleep(RETRY_AFTER);
      await this.set(key, renewed(item), ttl);
    }
  }

  /** Whether the backend holds the item, or a later one. */
  private async isStored(key: string, item: Item): Promise<boolean> {
    // workerd's storage throws when it fails, and its reads may lag behind its writes by a minute.
    if (this.context.backend.reportsFailures || !canShareWork) return true;
    try {
      const found = await this.get(key, 'urgent');
      return found ? found.at >= item.at : isExpired(item);
    } catch {
      return false;
    }
  }

  /** Begins the operation only when the key's previous one has ended, even if that one has timed out. */
  private inOrder(key: string, operation: () => unknown): Promise<unknown> {
    const { queue, timeout } = this.context;
    const previous = this.changes.get(key);
    if (previous && Date.now() - previous.startedAt < (canShareWork ? GIVE_UP_AFTER : timeout * 2)) {
      return queue.run(() => previous.ended, 'urgent').then(() => this.inOrder(key, operation));
    }
    const ended = defer();
    const change = { startedAt: Date.now(), ended: ended.promise };
    const end = (): void => {
      if (this.changes.get(key) === change) this.changes.delete(key);
      ended.resolve();
    };
    let hasBegun = false;
    const begin = async (): Promise<unknown> => {
      hasBegun = true;
      change.startedAt = Date.now();
      try {
        return await operation();
      } finally {
        end();
      }
    };
    this.changes.set(key, change);
    // A paused queue rejects an operation without beginning it.
    return queue.run(begin, 'urgent').finally(() => hasBegun || end());
  }
}
