import type { Key } from '../../api/options.js';
import type { Table } from '../entries/table.js';
import { SetsByKey } from '../host/sets-by-key.js';
import type { Flight } from './flight.js';
import type { Flights } from './flights.js';

/**
 * The rule of `update`: once it has resolved, no value from before its call is served.
 *
 * Usually its value is stored, and that is all. But the value may be unfit to keep, a write may have fenced the load,
 * or the store may refuse it. Whatever the cause, the key's entry is then removed, and older loads are fenced.
 *
 * The one exception is an update that has been overtaken: this wrapper has stored a `set` or a load that began later.
 * A record from a store overtakes nothing, since it may be of any age. `SharedSource` applies the rule to the store.
 */
export class Updates {
  /** The running updates that nothing has overtaken, oldest first. */
  private readonly pending = new SetsByKey<Key, Flight>();

  constructor(
    private readonly table: Table,
    private readonly flights: Flights,
  ) {}

  started(update: Flight): void {
    this.pending.add(update.key, update);
  }

  isPending(update: Flight): boolean {
    return this.pending.get(update.key).has(update);
  }

  /** The key's entry is now from the flight of this number, or by default from a `set`. */
  overtake(key: Key, number = Infinity): void {
    for (const update of this.pending.get(key)) {
      if (update.number > number) return;
      this.pending.delete(key, update);
    }
  }

  /** `outdates` is false if the update has failed, so that the old value is still good. */
  ended(update: Flight, outdates: boolean): void {
    if (!this.pending.delete(update.key, update) || !outdates) return;
    this.flights.fenceOlder(update);
    this.table.remove(this.table.find(update.key));
  }
}
