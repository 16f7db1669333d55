import { type Deferred, defer, ignore, quiet } from '../../host/promises.js';
import { Timer } from '../../host/timer.js';
import { messageOf } from '../../options/checks.js';
import { within } from '../waiting.js';
import type { Backend } from './backends.js';
import { decodeItem, encodeItem, type Item, newMarker } from './format.js';
import { BACKEND_NAME, canShareWork, type OperationQueue } from './operation-queue.js';

/** How long the marker of an invalidated key is kept, for loads that began before it. */
export const TOMBSTONE_TTL = 3_600_000;
/** A write that has not ended by then is taken never to land. */
const GIVE_UP_AFTER = 30_000;
const RETRY_AFTER = 1100;

interface Flush extends Deferred {
  readonly startedAt: number;
}

/** What is to be stored under a key. A later write takes its place. */
interface PendingWrite {
  readonly item: Item;
  readonly ttl: number;
  /** It outdates what is stored, or has taken the place of one that did. So it is not dropped if it fails. */
  readonly mustRetry: boolean;
  /** Missing while nobody is trying to write it. */
  flushing?: Flush | undefined;
}

interface Reader {
  readonly answer: Promise<Item | undefined>;
  newer?: Item;
}

/** The backend as this process sees it: its own writes land in order, and can be read before they have. */
export class WriteBuffer {
  private readonly pending = new Map<string, PendingWrite>();
  private readonly readers = new Map<string, Set<Reader>>();
  /** The write under way for each key. */
  private readonly writing = new Map<string, { startedAt: number; ended: Promise<unknown> }>();
  private retry: Timer | undefined;
  private failures = 0;

  constructor(
    private readonly backend: Backend,
    private readonly queue: OperationQueue,
    private readonly timeout: number,
    /** Is given how many writes have failed since all were last tried again. */
    private readonly onFailure: (count: number) => void,
  ) {}

  /**
   * Calls `use` with the key's item, before any further write of this process. It is also given what the backend said,
   * which differs if such a write came during the reading.
   */
  async read<Result>(
    key: string,
    use: (item: Item | undefined, fetched: Item | undefined) => Result,
  ): Promise<Awaited<Result>> {
    this.retry?.fireIfDue();
    const write = this.pending.get(key);
    if (write) return await use(write.item, write.item);
    const readers = this.readers.get(key) ?? new Set<Reader>();
    const [first] = readers;
    const reader: Reader = { answer: canShareWork && first && !first.newer ? first.answer : this.fetch(key) };
    this.readers.set(key, readers.add(reader));
    let item: Item | undefined;
    try {
      item = await reader.answer;
    } finally {
      if (readers.delete(reader) && !readers.size) this.readers.delete(key);
    }
    return await use(reader.newer ?? item, item);
  }

  /** Has the item read from now on, and written only by a later `write` or `flush`. */
  hold(key: string, item: Item, ttl: number): void {
    const before = this.pending.get(key);
    const write = { item, ttl, mustRetry: !!(item.isWrite || before?.mustRetry), flushing: before?.flushing };
    this.pending.set(key, write);
    for (const reader of this.readers.get(key) ?? []) reader.newer = item;
  }

  /** Resolves when the item, or a later one, has landed. */
  write(key: string, item: Item, ttl: number): Promise<void> {
    this.hold(key, item, ttl);
    return this.flush(key);
  }

  flush(key: string): Promise<void> {
    const write = this.pending.get(key);
    if (!write) return Promise.resolve();
    const { flushing } = write;
    // In workerd, the request that began the flushing may have ended.
    const timeout = canShareWork ? Infinity : this.timeout * 2 + RETRY_AFTER;
    if (flushing && Date.now() - flushing.startedAt < timeout) {
      return quiet(within(flushing.promise, BACKEND_NAME, { timeout, holdsProcess: true }));
    }
    write.flushing = { ...defer(), startedAt: Date.now() };
    const { promise } = write.flushing;
    this.drain(key, write.flushing);
    return quiet(promise);
  }

  /** For when a new epoch has voided all that they were to outdate. */
  forgetFailed(): void {
    for (const [key, write] of this.pending) if (!write.flushing) this.pending.delete(key);
  }

  private async fetch(key: string): Promise<Item | undefined> {
    const found = (await this.queue.run(() => this.backend.get(key))) ?? '';
    if (typeof found === 'string') return decodeItem(found);
    return ArrayBuffer.isView(found) ? decodeItem(new TextDecoder().decode(found as Uint8Array)) : undefined;
  }

  private async drain(key: string, done: Deferred): Promise<void> {
    try {
      for (let write = this.pending.get(key); write; write = this.pending.get(key)) {
        await this.send(key, write);
        if (this.pending.get(key) === write) this.pending.delete(key);
      }
      done.resolve();
    } catch (error) {
      done.reject(error);
      this.fail(key);
    }
  }

  private async send(key: string, { item, ttl, mustRetry }: PendingWrite): Promise<void> {
    const text = encodeItem(item);
    const set = (): Promise<unknown> => this.inOrder(key, () => this.backend.set(key, text, ttl));
    try {
      await set();
    } catch (error) {
      if (!mustRetry || this.queue.isPaused) throw error;
      if (/\b429\b/.test(messageOf(error))) {
        // Workers KV takes one write to a key a second.
        await new Promise<void>((resolve) => new Timer(resolve, RETRY_AFTER, true));
        await set();
      } else {
        // A full backend can still remove, and a missing item outdates as well. Its word for that is not relied on.
        await this.inOrder(key, () => this.backend.delete(key)).catch(ignore);
        throw error;
      }
    }
  }

  /** Begins the operation only when the key's last one has ended, even if that was given up. */
  private inOrder(key: string, operation: () => unknown): Promise<unknown> {
    const before = this.writing.get(key);
    const patience = canShareWork ? GIVE_UP_AFTER : this.timeout * 2;
    if (before && Date.now() - before.startedAt < patience) {
      return this.queue.run(() => before.ended).then(() => this.inOrder(key, operation));
    }
    const ended = defer<unknown>();
    const own = { startedAt: Date.now(), ended: ended.promise };
    const end = (): void => {
      if (this.writing.get(key) === own) this.writing.delete(key);
      ended.resolve(undefined);
    };
    let hasBegun = false;
    this.writing.set(key, own);
    const running = this.queue.run(() => {
      hasBegun = true;
      own.startedAt = Date.now();
      return (async () => operation())().finally(end);
    });
    return running.finally(() => hasBegun || end());
  }

  /** A value is not sent again, since it could overwrite a newer one. A marker can be. */
  private fail(key: string): void {
    const write = this.pending.get(key);
    if (!write?.mustRetry) {
      this.pending.delete(key);
      return;
    }
    const isRecord = write.item.value !== undefined;
    const item = isRecord ? newMarker(write.item.at, true) : write.item;
    this.pending.set(key, { item, ttl: isRecord ? TOMBSTONE_TTL : write.ttl, mustRetry: true });
    this.retry ??= new Timer(() => this.tryAgain(), RETRY_AFTER, false);
    this.onFailure(++this.failures);
  }

  private tryAgain(): void {
    this.retry = undefined;
    this.failures = 0;
    for (const key of this.pending.keys()) this.flush(key);
  }
}
