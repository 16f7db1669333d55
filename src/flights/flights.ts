import type { Key } from '../api/options.js';
import type { Progress } from '../scheduling/progress.js';
import { ABANDONED, type Flight, type Outcome } from './flight.js';
import { TagLog } from './tag-log.js';

/** The running loads. */
export class Flights {
  count = 0;
  readonly tagLog = new TagLog();
  /** The flight of each key that is not fenced. There is at most one. */
  private byKey: Map<Key, Flight> | undefined = undefined;
  /** The running background flights, fenced ones too. */
  private refreshes: Set<Flight> | undefined;

  constructor(private readonly progress: Progress) {}

  /** The key's flight, unless it has been fenced. */
  current(key: Key): Flight | undefined {
    return this.byKey?.get(key);
  }

  /** A flight that is not fenced becomes its key's flight, and fences the one before. */
  add(flight: Flight): void {
    if (!flight.fenced) {
      const older = this.current(flight.key);
      this.fence(older);
      if (older) older.standing = 'superseded';
      this.byKey ??= new Map();
      this.byKey.set(flight.key, flight);
    }
    flight.since = this.tagLog.latest;
    if (flight.background) this.refreshes = (this.refreshes ?? new Set<Flight>()).add(flight);
    this.count++;
  }

  /** Frees the flight's key, and answers its callers. */
  end(flight: Flight, outcome: Outcome): void {
    if (flight.ended) return;
    this.fence(flight);
    flight.standing = 'ended';
    flight.timer?.cancel();
    if (flight.background) this.refreshes?.delete(flight);
    if (!--this.count) this.tagLog.clear();
    flight.answer(outcome);
    this.progress.made();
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

  /** Takes away the flight's right to store, and to take new callers. */
  fence(flight: Flight | undefined): void {
    if (!flight || flight.fenced) return;
    flight.standing = 'fenced';
    // V8 rebuilds a Map when a delete empties it. Making a new one later is quicker.
    if (this.byKey?.size === 1) this.byKey = undefined;
    else this.byKey?.delete(flight.key);
  }

  fenceAll(): void {
    for (const flight of this.byKey?.values() ?? []) this.fence(flight);
  }

  noteTags(tags: readonly string[]): void {
    if (this.count) this.tagLog.note(tags);
  }
}
