import type { Key } from '../../api/options.js';
import { SetsByKey } from '../host/sets-by-key.js';
import type { Reporter } from '../reports/reporter.js';
import type { Flight } from './flight.js';
import { ABANDONED, type Outcome } from './outcome.js';
import { TagLog } from './tag-log.js';

/** The running loads. `Standing` explains their transitions. */
export class Flights {
  count = 0;
  tagLog: Pick<TagLog, keyof TagLog> = new TagLog();
  /**
   * The running updates that nothing has overtaken, oldest first. A `set` overtakes an update, and so does a later load
   * that is stored. A record from a store overtakes nothing, since it may be of any age.
   */
  readonly updates = new SetsByKey<Key, Flight>();
  private started = 0;
  /** The current flight of each key. */
  private byKey: Map<Key, Flight> | undefined = undefined;
  /** The superseded flights of each key, oldest first. */
  private readonly superseded = new SetsByKey<Key, Flight>();
  /** The running flights that began as background work, whatever their standing. */
  private refreshes: Set<Flight> | undefined;

  constructor(private readonly reporter: Reporter) {}

  current(key: Key): Flight | undefined {
    return this.byKey?.get(key);
  }

  /** The key's oldest flight that is superseded. No load since its start has been stored. */
  oldestSuperseded(key: Key): Flight | undefined {
    return this.superseded.get(key).values().next().value;
  }

  /** The flight becomes its key's current one. If the key has one already, it starts fenced instead. */
  add(flight: Flight): void {
    flight.number = ++this.started;
    flight.since = this.tagLog.latest;
    if (flight.background || !flight.waiters) this.refreshes = (this.refreshes ?? new Set<Flight>()).add(flight);
    if (flight.purpose === 'update') this.updates.add(flight.key, flight);
    this.byKey ??= new Map();
    if (this.byKey.has(flight.key)) flight.standing = 'fenced';
    else this.byKey.set(flight.key, flight);
    this.count++;
  }

  supersede(key: Key): void {
    const flight = this.current(key);
    if (!flight) return;
    this.freeKey(key);
    flight.standing = 'superseded';
    this.superseded.add(key, flight);
  }

  supersedeAll(): void {
    for (const key of this.byKey?.keys() ?? []) this.supersede(key);
  }

  fence(flight: Flight): void {
    if (flight.standing === 'current') this.freeKey(flight.key);
    else if (!this.superseded.delete(flight.key, flight)) return;
    flight.standing = 'fenced';
  }

  /** Fences the flights of its key that began before this one. */
  fenceOlder({ key, number }: Flight): void {
    for (const older of this.superseded.get(key)) {
      if (older.number >= number) return;
      this.fence(older);
    }
  }

  fenceKey(key: Key): void {
    this.supersede(key);
    for (const flight of this.superseded.get(key)) this.fence(flight);
  }

  fenceAll(): void {
    this.supersedeAll();
    for (const key of this.superseded.keys()) this.fenceKey(key);
  }

  isPendingUpdate(flight: Flight): boolean {
    return this.updates.get(flight.key).has(flight);
  }

  /** The key's entry is now from the flight of this number, or by default from a `set`. */
  overtakeUpdates(key: Key, number = Infinity): void {
    for (const update of this.updates.get(key)) {
      if (update.number > number) return;
      this.updates.delete(key, update);
    }
  }

  /** Frees the flight's key, and answers its callers. */
  end(flight: Flight, outcome: Outcome): void {
    if (flight.ended) return;
    this.fence(flight);
    flight.standing = 'ended';
    flight.timer?.cancel();
    this.refreshes?.delete(flight);
    this.updates.delete(flight.key, flight);
    if (!--this.count) this.tagLog.clear();
    flight.answer(outcome);
    this.reporter.progressed();
  }

  abandon(flight: Flight): void {
    if (flight.ended) return;
    this.end(flight, ABANDONED);
    flight.abort?.(undefined);
  }

  /** Stops the refreshes that nobody waits for. */
  abandonRefreshes(): void {
    for (const flight of this.refreshes ?? []) if (!flight.waiters) this.abandon(flight);
  }

  noteTags(tags: readonly string[]): void {
    if (this.count) this.tagLog.note(tags);
  }

  private freeKey(key: Key): void {
    // V8 rebuilds a Map when a delete empties it. Making a new one later is quicker.
    if (this.byKey?.size === 1) this.byKey = undefined;
    else this.byKey?.delete(key);
  }
}
