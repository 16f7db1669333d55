import type { KvContext } from './context.js';
import {
  ageOf,
  type Item,
  type Keys,
  type Marker,
  type MarkerKeys,
  newMarker,
  RETENTION,
  type StoredRecord,
  stamp,
} from './format.js';
import type { WriteBuffer } from './write-buffer.js';

/** For this many milliseconds after a marker is created, another process's creation of it may still replace it. */
export const CREATION_WINDOW = 10_000;
/** A backend that lacks the epoch this many times in a row keeps nothing. */
const MAX_EPOCHS_IN_A_ROW = 3;

/** A marker that the backend has held, and the `stamp` at which this process knew so. */
export interface Sighting {
  readonly marker: Marker;
  readonly seenAt: number;
}

function isDuringCreation({ missingAt }: Marker, seenAt: number | undefined): boolean {
  if (missingAt === undefined || seenAt === undefined) return false;
  return missingAt < seenAt && seenAt - missingAt < CREATION_WINDOW * 1000;
}

/** The `seenAt` field of a record that names these markers. */
export function seenAtOf(sightings: Sighting[]): StoredRecord['seenAt'] {
  const recent = sightings.filter(({ marker, seenAt }) => isDuringCreation(marker, seenAt));
  return recent.length ? Object.fromEntries(recent.map(({ marker, seenAt }) => [marker.id, seenAt])) : undefined;
}

/**
 * The epoch of one name, and the markers of its tags.
 *
 * A backend cannot find the records of a tag, so an invalidation works the other way round. Each record names the random
 * `id` of the epoch and of each tag's marker, and is valid only while those markers are in place. `clear` and
 * `invalidateTag` replace a marker. A marker that is lost is created again with a new `id`, so the loss brings back
 * nothing.
 *
 * A backend cannot lock either. Two processes may both find a marker missing and both create it, and the second then
 * overwrites the first. The records that name the first marker stay valid under the second if two things hold:
 *
 * - The second process had found the marker missing before the record's writer saw the first. So the second marker does
 *   not stand in for one that was lost later, perhaps after an invalidation.
 * - The marker has no receipt. Each invalidation leaves a receipt under a key of its own, which no creation writes. So
 *   the second marker did not overwrite an invalidation.
 */
export class Markers {
  private epochsInARow = 0;

  constructor(
    private readonly context: KvContext,
    private readonly keys: Keys,
    private readonly buffer: WriteBuffer,
  ) {}

  /** Reads the epoch, and creates it if it is missing. */
  async epoch(): Promise<Sighting> {
    const key = this.keys.epoch.marker;
    const startedAt = stamp();
    let marker = await this.read(key, (item) => this.whenStored(key, item));
    if (marker) this.epochsInARow = 0;
    else marker = await this.create(this.keys.epoch, startedAt, Infinity);
    return { marker, seenAt: stamp() };
  }

  /**
   * Reads a tag's marker, and creates it if it is missing. `ttl` is that of the record which needs the marker. A marker's
   * TTL is never extended, because writing it back could undo another process's invalidation.
   */
  async tag(tagDigest: string, ttl: number): Promise<Sighting> {
    const keys = this.keys.tag(tagDigest);
    const startedAt = stamp();
    const found = await this.read(keys.marker, (item) => this.whenStored(keys.marker, item));
    return { marker: found ?? (await this.create(keys, startedAt, Math.max(RETENTION, ttl * 2))), seenAt: stamp() };
  }

  clear(): Promise<unknown> {
    return this.replace(this.keys.epoch, Infinity);
  }

  invalidateTag(tagDigest: string): Promise<unknown> {
    return this.replace(this.keys.tag(tagDigest), RETENTION);
  }

  /** Reads a marker without creating it. A backend that may hide a failed read is asked twice if it finds nothing. */
  async find(key: string): Promise<Marker | undefined> {
    const found = await this.read(key, (item) => item);
    if (found || this.context.backend.reportsFailures) return found;
    return this.buffer.read(key, (item) => item, 'urgent');
  }

  /** Whether no `clear` or `invalidateTag` has outdated the record. `epoch` is the present one. */
  async isValid(record: StoredRecord, epoch: Marker | undefined): Promise<boolean> {
    const isSameEpoch = epoch?.id === record.epoch;
    if (!isSameEpoch && !(await this.replacesTwin(this.keys.epoch, epoch, record.seenAt?.[record.epoch]))) return false;
    const checks = Object.entries(record.tags).map(async ([tagDigest, id]) => {
      const keys = this.keys.tag(tagDigest);
      const marker = await this.find(keys.marker);
      return marker?.id === id || this.replacesTwin(keys, marker, record.seenAt?.[id]);
    });
    return !checks.length || !(await Promise.all(checks)).includes(false);
  }

  /** Whether `marker` was created at the same time as the one that a record's writer saw, and has only replaced that. */
  private async replacesTwin(keys: MarkerKeys, marker?: Marker, seenAt?: number): Promise<boolean> {
    if (!marker || !isDuringCreation(marker, seenAt)) return false;
    // After this long, a receipt may have expired.
    if (ageOf(marker.missingAt ?? 0) >= RETENTION) return false;
    return !(await this.find(keys.receipt));
  }

  /** Many calls may share one read of a marker, so a read that fails is tried once more. */
  private read<Result>(key: string, use: (item: Item | undefined) => Result | Promise<Result>): Promise<Result> {
    return this.buffer.read(key, use).catch(() => this.buffer.read(key, use, 'urgent'));
  }

  /**
   * A record may name a marker only once the backend has it. Otherwise the marker could arrive after another process's
   * invalidation, and make the record valid again.
   */
  private whenStored<Found>(key: string, item: Found): Found | Promise<Found> {
    return this.buffer.pendingItem(key) ? this.buffer.flush(key).then(() => item) : item;
  }

  private async create(keys: MarkerKeys, missingAt: number, ttl: number): Promise<Marker> {
    // If a tag's marker was lost, its receipt still tells which running loads the last invalidation has outdated.
    const receipt = keys === this.keys.epoch ? undefined : await this.buffer.read(keys.receipt, (item) => item);
    const createIfMissing = async (found: Item | undefined): Promise<Marker> => {
      if (found) return this.whenStored(keys.marker, found);
      const marker = { ...newMarker(receipt?.at ?? 0), missingAt };
      await this.buffer.write(keys.marker, marker, ttl);
      if (keys === this.keys.epoch && ++this.epochsInARow % MAX_EPOCHS_IN_A_ROW === 0) {
        throw new Error('swr-memo: the key-value store does not give back the text that it was given');
      }
      return marker;
    };
    // The first read may have failed in silence, and a new marker would then void every record that names the old one.
    return this.buffer.read(keys.marker, createIfMissing, 'urgent');
  }

  private replace(keys: MarkerKeys, ttl: number): Promise<unknown> {
    const at = stamp();
    const marker = this.buffer.write(keys.marker, newMarker(at, true), ttl);
    const receipt = this.buffer.write(keys.receipt, newMarker(at, true), RETENTION);
    // The caller hears of a failure only when both writes have ended.
    return Promise.allSettled([marker, receipt]).then(() => Promise.all([marker, receipt]));
  }
}
