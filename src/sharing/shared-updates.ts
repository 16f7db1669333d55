import type { Key } from '../api/options.js';
import type { Flight } from '../flights/flight.js';
import type { Writes } from '../writes/writes.js';

/**
 * Makes sure that an update through a store outdates this wrapper's old value, even if its own value is not kept.
 *
 * An update can be fenced although this wrapper has written nothing newer. The store may have refused it, or another
 * process's earlier write may have been heard of late. The store tells other wrappers of the update, but not this one.
 * So this wrapper invalidates the key itself, and its next call reads whichever value has won in the store.
 */
export class SharedUpdates {
  /** The running updates that are this wrapper's latest write to their key. */
  private readonly latest = new Map<Key, Flight>();

  constructor(private readonly writes: Writes) {}

  started(flight: Flight): void {
    this.latest.set(flight.key, flight);
  }

  /** This wrapper has written to the key. That write decides what its entry is. */
  overwritten(key: Key): void {
    this.latest.delete(key);
  }

  /** `outdates` is false if the load has failed, so that the old value is still good. */
  ended(flight: Flight, outdates: boolean): void {
    if (this.latest.get(flight.key) !== flight) return;
    this.latest.delete(flight.key);
    if (outdates && flight.fenced) this.writes.apply({ type: 'invalidate', key: flight.key });
  }
}
