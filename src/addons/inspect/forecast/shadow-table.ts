import { S3Fifo } from '../../../core/entries/eviction/s3-fifo.js';
import { FIRST_SLOT, type Slot, withRoom } from '../../../core/entries/slot.js';
import { standInFor } from './hashes.js';
import { capacityFor, type KeyId, type Sample } from './sample.js';

/** The entries of a shadow cache, under the real eviction. They have no values. */
export class ShadowTable {
  size = 0;
  hasEvicted = false;
  storedAt = new Float64Array();
  isMarkedStale = new Uint8Array();
  readonly eviction = new S3Fifo();
  private slots = new Uint16Array();
  private ids = new Uint16Array();
  private readonly freeSlots: Slot[] = [];

  constructor(
    private readonly sample: Sample,
    private readonly maxEntries: number,
    readonly isExpired: (slot: Slot) => boolean,
  ) {}

  find(id: KeyId): Slot {
    return id < this.slots.length ? this.slots[id] : 0;
  }

  idOf(slot: Slot): KeyId {
    return this.ids[slot];
  }

  isUsed(slot: Slot): boolean {
    return this.ids[slot] > 0;
  }

  keyOf(slot: Slot): number {
    return standInFor(this.sample.hashes[this.ids[slot]]);
  }

  /** Adds the key if it is absent. */
  put(id: KeyId, storedAt: number): void {
    const slot = this.find(id) || this.add(id);
    this.storedAt[slot] = storedAt;
    this.isMarkedStale[slot] = 0;
  }

  remove(slot: Slot): void {
    if (!slot) return;
    const id = this.ids[slot];
    this.slots[id] = this.ids[slot] = 0;
    this.size--;
    this.freeSlots.push(slot);
    this.eviction.remove(slot);
    this.sample.release(id);
  }

  removeWhere(isDue: (slot: Slot) => boolean): void {
    for (let slot = FIRST_SLOT; slot < this.ids.length; slot++) if (this.isUsed(slot) && isDue(slot)) this.remove(slot);
  }

  /** The entry that eviction would take next. The table must not be empty. */
  victim(): Slot {
    return this.eviction.victim(this, 0);
  }

  private add(id: KeyId): Slot {
    if (this.size >= this.maxEntries) {
      this.hasEvicted = true;
      this.remove(this.victim());
    }
    const slot = this.freeSlots.pop() ?? this.size + FIRST_SLOT;
    if (slot >= this.ids.length) this.grow(capacityFor(slot));
    this.slots = withRoom(this.slots, capacityFor(id));
    this.slots[id] = slot;
    this.ids[slot] = id;
    this.size++;
    this.sample.hold(id);
    this.eviction.add(slot, this.keyOf(slot));
    return slot;
  }

  private grow(capacity: number): void {
    this.ids = withRoom(this.ids, capacity);
    this.storedAt = withRoom(this.storedAt, capacity);
    this.isMarkedStale = withRoom(this.isMarkedStale, capacity);
    this.eviction.grow(capacity);
  }
}
