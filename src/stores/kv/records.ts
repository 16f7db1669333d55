import type { Key } from '../../api/options.js';
import type { StoreRecord } from '../../api/store.js';
import { markHandled } from '../../core/host/promises.js';
import type { PackedRecord } from '../serializer.js';
import type { KvContext } from './context.js';
import {
  type Item,
  isRecord,
  Keys,
  newMarker,
  RETENTION,
  type StoredRecord,
  shortDigest,
  stamp,
  TOMBSTONE_TTL,
} from './format.js';
import { ItemIo } from './item-io.js';
import { Markers, type Sighting, seenAtOf } from './markers.js';
import { WriteBuffer } from './write-buffer.js';

/** When this many failed writes wait for a retry, the whole name is cleared instead. That bounds their memory. */
const MAX_FAILED_WRITES = 1000;

/** What a load or a `set` knew when it began. Its commit compares that with what is stored by then. */
export interface Start {
  readonly key: string;
  readonly at: number;
  /** True for `set` and `update`. */
  readonly isWrite: boolean;
  /** The item that was under the key. */
  readonly seen: Item | undefined;
  readonly epoch: Sighting;
}

/** What the writes since its start make of a load. A superseded load is stored only if it is an update. */
export type Verdict = 'current' | 'superseded' | 'fenced';

function verdictOn(start: Start, present: Item | undefined): Verdict {
  if (!present || present.id === start.seen?.id) return 'current';
  // Of two loads or two writes, the later wins. A write wins over a load whatever their clocks say.
  if (present.at <= start.at && (start.isWrite || !present.isWrite)) return 'current';
  return (present.fencedAt ?? Infinity) <= start.at ? 'superseded' : 'fenced';
}

/** Whether an item that fences an update may hold an older value, or be replaced by one. Only `markStale` does that. */
function mayBeOlder(item: Item): boolean {
  if (!isRecord(item)) return item.fencedAt === item.at;
  // A writer need not set `fencedAt`.
  return item.fencedAt === undefined && item.staleAt === item.storedAt && item.storedAt * 1000 < item.at;
}

/** The records of one name. */
export class Records {
  readonly keys: Keys;
  readonly buffer: WriteBuffer;
  readonly markers: Markers;

  constructor(
    private readonly context: KvContext,
    nameDigest: string,
  ) {
    this.keys = new Keys(context.prefix, nameDigest);
    this.buffer = new WriteBuffer(new ItemIo(context), context.timeout, (failures) => {
      if (failures % MAX_FAILED_WRITES) return;
      this.buffer.forgetFailed();
      markHandled(this.markers.clear());
    });
    this.markers = new Markers(context, this.keys, this.buffer);
  }

  /** Begins a load. `found` is the key's record, unless a write has outdated it. */
  async begin(key: Key, isWrite: boolean): Promise<{ start: Start; found: StoredRecord | undefined }> {
    const at = stamp();
    const storeKey = this.keys.record(key);
    // A write that comes during the read is later than this load, so the load must not count it as seen.
    const reading = this.buffer.read(storeKey, (item, fetched) => (item === fetched ? item : undefined));
    const [seen, epoch] = await Promise.all([reading, this.markers.epoch()]);
    const isUsable =
      !isWrite && isRecord(seen) && seen.key === storeKey && (await this.markers.isValid(seen, epoch.marker));
    return { start: { key: storeKey, at, isWrite, seen, epoch }, found: isUsable ? seen : undefined };
  }

  /** Throws if the serializer does. A record from a clock that is ahead of ours counts as stored now. */
  open({ storedAt, staleAt, expiresAt, followsOptions, value }: StoredRecord): StoreRecord {
    const shift = Math.min(Date.now() - storedAt, 0);
    return {
      result: this.context.serializer.parse(value),
      storedAt: storedAt + shift,
      staleAt: (staleAt ?? Infinity) + shift,
      expiresAt: (expiresAt ?? Infinity) + shift,
      followsOptions,
    };
  }

  /** Stores the value, or removes the record if there is none. An update always outdates an older record. */
  async commit(start: Start, packed: PackedRecord | undefined, version: string | undefined): Promise<Verdict> {
    const life = packed ? packed.record.expiresAt - Date.now() : 0;
    if (!packed || life <= 0) {
      const mayHaveRecord = start.seen && (isRecord(start.seen) || mayBeOlder(start.seen));
      if (!start.isWrite && !mayHaveRecord) return 'current';
      return this.writeUnlessOvertaken(start, newMarker(start.at, true), TOMBSTONE_TTL);
    }
    const ttl = life < Infinity ? life : RETENTION;
    const { storedAt, staleAt, expiresAt, followsOptions, tags = [] } = packed.record;
    const tagDigests = tags.map(shortDigest);
    const sightings = await Promise.all(tagDigests.map((tag) => this.markers.tag(tag, ttl)));
    if (sightings.some(({ marker }) => marker.at > start.at)) {
      // A tag that voids the new value voids the older one too, as it does in memory.
      await this.commit(start, undefined, version);
      return 'fenced';
    }
    const record: StoredRecord = {
      ...newMarker(start.at, start.isWrite || undefined),
      key: start.key,
      epoch: start.epoch.marker.id,
      tags: Object.fromEntries(tagDigests.map((tag, index) => [tag, sightings[index].marker.id])),
      seenAt: seenAtOf([start.epoch, ...sightings]),
      version,
      followsOptions: followsOptions || undefined,
      storedAt,
      staleAt,
      expiresAt,
      value: packed.text,
    };
    return this.writeUnlessOvertaken(start, record, ttl);
  }

  /**
   * The key counts as invalidated at once, and stays so if the value cannot be stored. Resolves with the start of this
   * write, unless a `clear` has outdated it already.
   */
  async set(key: Key, packed: PackedRecord | undefined, version: string | undefined): Promise<Start | undefined> {
    const storeKey = this.keys.record(key);
    const tombstone = newMarker(stamp(), true);
    this.buffer.stage(storeKey, tombstone, TOMBSTONE_TTL);
    try {
      const epoch = await this.markers.epoch();
      if (epoch.marker.at >= tombstone.at) return undefined;
      const start = { key: storeKey, at: tombstone.at, isWrite: true, seen: tombstone, epoch };
      await this.commit(start, packed, version);
      return start;
    } finally {
      await this.buffer.flush(storeKey);
    }
  }

  invalidate(key: Key): Promise<void> {
    return this.buffer.write(this.keys.record(key), newMarker(stamp(), true), TOMBSTONE_TTL);
  }

  /** The key counts as invalidated until its record has been read, and stays so if that read fails. */
  async markStale(key: Key): Promise<void> {
    const storeKey = this.keys.record(key);
    const at = stamp();
    const tombstone = { ...newMarker(at, true), fencedAt: at };
    const reading = this.buffer.read(storeKey, (_item, fetched) => fetched);
    this.buffer.stage(storeKey, tombstone, TOMBSTONE_TTL);
    const item = await reading.catch(() => tombstone as Item);
    await this.buffer.read(storeKey, (present) => {
      if (present?.id !== tombstone.id) return this.buffer.flush(storeKey);
      const marker = { ...tombstone, fencedAt: item?.fencedAt ?? item?.at ?? 0 };
      const life = (item?.expiresAt ?? Date.now() + RETENTION) - Date.now();
      if (!isRecord(item) || life <= 0) return this.buffer.write(storeKey, marker, TOMBSTONE_TTL);
      return this.buffer.write(storeKey, { ...item, ...marker, staleAt: item.storedAt }, life);
    });
  }

  /** Whether this process has overwritten the key since `at`, and the backend has yet to take that write. */
  hasLaterWrite(key: Key, at: number): boolean {
    const item = this.buffer.pendingItem(this.keys.record(key));
    return !!item?.isWrite && item.at > at && item.fencedAt === undefined;
  }

  invalidateTags(tags: readonly string[]): Promise<unknown> {
    return Promise.all(tags.map((tag) => this.markers.invalidateTag(shortDigest(tag))));
  }

  private writeUnlessOvertaken(start: Start, item: Item, ttl: number): Promise<Verdict> {
    const write = async (present: Item | undefined): Promise<Verdict> => {
      const verdict = verdictOn(start, present);
      if (verdict === 'current') await this.buffer.write(start.key, item, ttl);
      else if (present && start.isWrite) {
        // The item keeps the later stamp, so that it still wins over the loads that the present one wins over.
        const stale = { ...item, at: present.at, fencedAt: start.at, staleAt: item.storedAt };
        if (verdict === 'superseded') await this.buffer.write(start.key, stale, ttl);
        else if (mayBeOlder(present)) await this.buffer.write(start.key, newMarker(present.at, true), TOMBSTONE_TTL);
        // The later item may be this process's own, and still on its way. Until it arrives, the old record is there.
        else await this.buffer.flush(start.key);
      }
      return verdict;
    };
    // A read that failed in silence would hide a tombstone, so a key that seems empty is read again.
    return this.buffer.read(start.key, (present) =>
      present || this.context.backend.reportsFailures ? write(present) : this.buffer.read(start.key, write, 'urgent'),
    );
  }
}
