import { type Deferred, defer, markHandled } from '../../core/host/promises.js';
import { Timer } from '../../core/host/timer.js';
import { within } from '../waiting.js';
import { type Item, isRecord, newMarker, TOMBSTONE_TTL } from './format.js';
import { type ItemIo, RETRY_AFTER } from './item-io.js';
import { BACKEND_NAME, canShareWork, type Priority } from './operation-queue.js';

/** One run of writing a key's pending items. It ends when none is left, or when a write fails. */
interface Flush {
  readonly startedAt: number;
  /** Settles with the write of the latest item. A writer must not wait for the whole run, which may never end. */
  written: Deferred;
  /** The item that the backend is being given. */
  sending?: Item;
}

/** The item that is to be stored under a key. A later write to the key replaces it. */
interface PendingWrite {
  readonly item: Item;
  readonly ttl: number;
  /** True if the item outdates the stored one, or replaced a pending item that did. A failure then does not drop it. */
  readonly mustRetry: boolean | undefined;
  readonly hasFailed: boolean | undefined;
  /** Missing while nobody is trying to write the item. */
  flush?: Flush | undefined;
}

/** The running reads of one key. */
interface Reads {
  count: number;
  /** The backend's answer that a new read may share. A write to the key ends the sharing. */
  answer: Promise<Item | undefined> | undefined;
  /** What this process has last written to the key during these reads. */
  written: Item | undefined;
}

/** The backend as this process sees it. Its own writes can be read at once, and reach the backend in order. */
export class WriteBuffer {
  private readonly pending = new Map<string, PendingWrite>();
  private readonly reads = new Map<string, Reads>();
  private retry: Timer | undefined;
  private isRetrying = false;
  private failures = 0;

  constructor(
    readonly io: ItemIo,
    private readonly timeout: number,
    /** Is told how many writes have failed since the last round of retries. */
    private readonly onFailure: (count: number) => void,
  ) {}

  /**
   * Calls `use` with the key's latest item. No write of this process comes between the two, so `use` may write based on
   * what it sees. `fetched` is what the backend returned, which differs if this process wrote the key during the read.
   * Reads of one key that overlap share one operation.
   */
  async read<Result>(
    key: string,
    use: (item: Item | undefined, fetched: Item | undefined) => Result | Promise<Result>,
    priority: Priority = 'normal',
  ): Promise<Result> {
    this.retry?.fireIfDue();
    const write = this.pending.get(key);
    if (write) return use(write.item, write.item);
    const reads = this.reads.get(key) ?? { count: 0, answer: undefined, written: undefined };
    if (!reads.count++) this.reads.set(key, reads);
    if (!reads.answer || !canShareWork) reads.answer = this.io.get(key, priority);
    const { answer, written } = reads;
    let fetched: Item | undefined;
    try {
      fetched = await answer;
    } finally {
      if (reads.answer === answer) reads.answer = undefined;
      if (!--reads.count) this.reads.delete(key);
    }
    return use(reads.written === written ? fetched : (reads.written ?? fetched), fetched);
  }

  pendingItem(key: string): Item | undefined {
    return this.pending.get(key)?.item;
  }

  /** Makes reads return the item from now on. Only a later `write` or `flush` sends it to the backend. */
  stage(key: string, item: Item, ttl: number): void {
    const previous = this.pending.get(key);
    // A load's record that replaces a pending write takes over that write's duty to outdate the stored item.
    const { mustRetry, hasFailed } = item.isWrite ? { mustRetry: true, hasFailed: false } : (previous ?? {});
    const flush = previous?.flush;
    if (flush && flush.sending === previous.item) flush.written = defer();
    this.pending.set(key, { item, ttl, mustRetry, hasFailed, flush });
    this.tellReads(key, item);
  }

  /** Resolves when the backend has the item, or a later one. */
  write(key: string, item: Item, ttl: number): Promise<void> {
    this.stage(key, item, ttl);
    return this.flush(key);
  }

  /** Resolves when the backend has the key's pending item, or a later one. */
  flush(key: string): Promise<void> {
    const write = this.pending.get(key);
    if (!write) return Promise.resolve();
    // In workerd, a flush may have died with the request that began it.
    const timeout = canShareWork ? Infinity : this.timeout * 2 + RETRY_AFTER;
    if (write.flush && Date.now() - write.flush.startedAt < timeout) {
      return markHandled(within(write.flush.written.promise, BACKEND_NAME, { timeout, holdsProcess: true }));
    }
    const written = defer();
    write.flush = { written, startedAt: Date.now() };
    this.drain(key, write.flush);
    return markHandled(written.promise);
  }

  /** Drops the writes that wait for a retry. The caller must clear the name, which outdates all that they would have. */
  forgetFailed(): void {
    for (const [key, write] of this.pending) if (!write.flush) this.pending.delete(key);
  }

  private tellReads(key: string, written: Item | undefined): void {
    const reads = this.reads.get(key);
    if (reads) Object.assign(reads, { answer: undefined, written });
  }

  private async drain(key: string, flush: Flush): Promise<void> {
    let { written } = flush;
    try {
      for (let write = this.pending.get(key); write; write = this.pending.get(key)) {
        const { item, ttl, mustRetry, hasFailed = false } = write;
        written = flush.written;
        flush.sending = item;
        await (mustRetry ? this.io.replace(key, item, ttl, hasFailed) : this.io.set(key, item, ttl));
        if (this.pending.get(key) === write) this.pending.delete(key);
        written.resolve();
      }
    } catch (error) {
      for (const waiting of [written, flush.written]) {
        markHandled(waiting.promise);
        waiting.reject(error);
      }
      this.fail(key);
    }
  }

  private fail(key: string): void {
    const write = this.pending.get(key);
    if (!write?.mustRetry) {
      this.pending.delete(key);
      this.tellReads(key, undefined);
      return;
    }
    // The retry writes a marker. A value is never sent again, since by then it could overwrite a newer one.
    const ttl = isRecord(write.item) ? TOMBSTONE_TTL : write.ttl;
    const { at, fencedAt } = write.item;
    const item = { ...newMarker(at, true), fencedAt: fencedAt === undefined ? undefined : at };
    this.pending.set(key, { item, ttl, mustRetry: true, hasFailed: true });
    this.retryLater();
    this.onFailure(++this.failures);
  }

  /** Rounds of retries do not overlap. Operations hold the process open, so it can exit only between two rounds. */
  private retryLater(): void {
    if (!this.isRetrying) this.retry ??= new Timer(() => this.retryAll(), RETRY_AFTER, false);
  }

  private async retryAll(): Promise<void> {
    this.retry = undefined;
    this.failures = 0;
    // In workerd a round may die with its request, so there it must not block the next.
    this.isRetrying = canShareWork;
    await Promise.allSettled([...this.pending.keys()].map((key) => this.flush(key)));
    this.isRetrying = false;
    if (this.pending.size) this.retryLater();
  }
}
