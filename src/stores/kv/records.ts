import type { Key } from '../../api/options.js';
import type { StoreRecord } from '../../api/store.js';
import type { PackedRecord, Serializer } from '../serializer.js';
import type { Backend } from './backends.js';
import { digest, type Item, keysOf, type Marker, newMarker, type StoredRecord, stamp } from './format.js';
import type { OperationQueue } from './operation-queue.js';
import { TOMBSTONE_TTL, WriteBuffer } from './write-buffer.js';

/** How long a backend keeps a record that never expires, and at least a tag. */
const RETENTION = 30 * 86_400_000;
/** With more failed writes than this to make up for, the whole name is cleared instead. */
const MAX_FAILED_WRITES = 1000;
const MAX_EPOCHS_IN_A_ROW = 3;

export interface KvContext {
  readonly backend: Backend;
  readonly queue: OperationQueue;
  readonly prefix: string;
  readonly timeout: number;
  readonly serializer: Serializer;
}

/** What a load or a `set` knew when it began. */
export interface Start {
  readonly key: string;
  readonly at: number;
  readonly isWrite: boolean;
  /** The key's item. */
  readonly seen: Item | undefined;
  readonly epoch: string;
}

const tagDigest = (tag: string): string => digest(tag).slice(0, 32);

/**
 * The records of one name. A backend cannot list or lock, so `clear` and `invalidateTag` each replace a marker, and a
 * record counts only while the markers that it names are there. So a lost or torn marker causes misses, and no more.
 */
export class Records {
  private readonly keys: ReturnType<typeof keysOf>;
  private readonly buffer: WriteBuffer;
  private epochsMade = 0;

  constructor(
    private readonly context: KvContext,
    name: string,
  ) {
    this.keys = keysOf(context.prefix, name);
    this.buffer = new WriteBuffer(context.backend, context.queue, context.timeout, (count) => {
      if (count % MAX_FAILED_WRITES) return;
      this.buffer.forgetFailed();
      this.clear();
    });
  }

  /** Reads the key, with its record if that counts. */
  async begin(key: Key, isWrite: boolean): Promise<{ start: Start; found: StoredRecord | undefined }> {
    const at = stamp();
    const storeKey = this.keys.record(key);
    // A write that comes during the reading is later than this load, and so must not count as seen.
    const reading = this.buffer.read(storeKey, (item, fetched) => (item === fetched ? item : undefined));
    const [seen, epoch] = await Promise.all([reading, this.epoch()]);
    const start = { key: storeKey, at, isWrite, seen, epoch: epoch.id };
    const record = seen as StoredRecord | undefined;
    if (isWrite || record?.key !== storeKey || record.epoch !== epoch.id) return { start, found: undefined };
    const holds = Object.entries(record.tags).map(([tag, id]) =>
      this.buffer.read(this.keys.tag(tag), (item) => item?.id === id),
    );
    return { start, found: (await Promise.all(holds)).includes(false) ? undefined : record };
  }

  /** Throws if the serializer does. A record from a clock that is ahead of ours keeps its spans, not its times. */
  open({ storedAt, staleAt, expiresAt, value }: StoredRecord): StoreRecord {
    const shift = Math.min(Date.now() - storedAt, 0);
    return {
      result: this.context.serializer.parse(value),
      storedAt: storedAt + shift,
      staleAt: (staleAt ?? Infinity) + shift,
      expiresAt: (expiresAt ?? Infinity) + shift,
    };
  }

  /** Stores the value, or with none removes the record. Resolves with false if a write has come since `start`. */
  async commit(start: Start, packed: PackedRecord | undefined, version: string | undefined): Promise<boolean> {
    const { key, at, epoch, seen } = start;
    const life = packed ? packed.record.expiresAt - Date.now() : 0;
    const ttl = life < Infinity ? life : RETENTION;
    let item: Item = newMarker(at, true);
    if (packed && life > 0) {
      const { storedAt, staleAt, expiresAt, tags = [] } = packed.record;
      const markers = await Promise.all(
        tags.map(tagDigest).map(async (tag) => [tag, await this.tag(tag, ttl)] as const),
      );
      if (markers.some(([, marker]) => marker.at > at)) return false;
      const ids = Object.fromEntries(markers.map(([tag, { id }]) => [tag, id]));
      const isWrite = start.isWrite || undefined;
      item = { ...item, isWrite, key, epoch, tags: ids, version, storedAt, staleAt, expiresAt, value: packed.text };
    } else if (!start.isWrite && seen?.value === undefined) return true;
    return this.buffer.read(key, async (present) => {
      // Of two loads or two writes the later wins. A write wins over a load whatever their clocks say.
      const isOvertaken =
        present && present.id !== seen?.id && (present.at > at || (present.isWrite && !start.isWrite));
      if (isOvertaken) return false;
      await this.buffer.write(key, item, life > 0 ? ttl : TOMBSTONE_TTL);
      return true;
    });
  }

  /** The key counts as invalidated at once, and stays so if the value cannot be stored. */
  async set(key: Key, packed: PackedRecord | undefined, version: string | undefined): Promise<void> {
    const storeKey = this.keys.record(key);
    const seen = newMarker(stamp(), true);
    this.buffer.hold(storeKey, seen, TOMBSTONE_TTL);
    try {
      const { id, at } = await this.epoch();
      if (at < seen.at)
        await this.commit({ key: storeKey, at: seen.at, isWrite: true, seen, epoch: id }, packed, version);
    } finally {
      await this.buffer.flush(storeKey);
    }
  }

  invalidate(key: Key): Promise<void> {
    return this.buffer.write(this.keys.record(key), newMarker(stamp(), true), TOMBSTONE_TTL);
  }

  async markStale(key: Key): Promise<void> {
    const storeKey = this.keys.record(key);
    const marker = newMarker(stamp(), true);
    const reading = this.buffer.read(storeKey, (_item, fetched) => fetched);
    this.buffer.hold(storeKey, marker, TOMBSTONE_TTL);
    const record = await reading.catch(() => undefined);
    await this.buffer.read(storeKey, (present) => {
      const life = (record?.expiresAt ?? Date.now() + RETENTION) - Date.now();
      if (present?.id !== marker.id || record?.value === undefined || life <= 0) return this.buffer.flush(storeKey);
      return this.buffer.write(storeKey, { ...record, ...marker, staleAt: record.storedAt }, life);
    });
  }

  invalidateTags(tags: readonly string[]): Promise<unknown> {
    const at = stamp();
    return Promise.all(
      tags.map((tag) => this.buffer.write(this.keys.tag(tagDigest(tag)), newMarker(at, true), RETENTION)),
    );
  }

  clear(): Promise<void> {
    return this.buffer.write(this.keys.epoch, newMarker(stamp(), true), Infinity);
  }

  private epoch(): Promise<Marker> {
    return this.buffer.read(this.keys.epoch, async (item) => {
      if (item) {
        this.epochsMade = 0;
        return item;
      }
      const marker = await this.create(this.keys.epoch, Infinity);
      if (++this.epochsMade % MAX_EPOCHS_IN_A_ROW) return marker;
      throw new Error('swr-memo: the key-value store does not give back the text that it was given');
    });
  }

  /** A marker is never extended, since writing it back could undo another process's invalidation. */
  private tag(tag: string, ttl: number): Promise<Marker> {
    const key = this.keys.tag(tag);
    return this.buffer.read(key, (item) => item ?? this.create(key, Math.max(RETENTION, ttl * 2)));
  }

  private async create(key: string, ttl: number): Promise<Marker> {
    const marker = newMarker(0);
    await this.buffer.write(key, marker, ttl);
    return marker;
  }
}
