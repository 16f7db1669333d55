import type { Key } from '../../api/options.js';
import type { Core } from '../../core/core.js';
import { Timer } from '../../core/host/timer.js';
import { type Weak, weakly } from '../../core/host/weakly.js';
import { applyToKey } from '../../core/writes/writes.js';

/** A pause this short is left to run out. Ending it would only start the quick first retries again. */
const GRACE = 30_000;

/**
 * A value over a failing source backs off, for long if many keys fail or its own lifetime is long. Its other sources
 * must stay current all the same. So this ends the key's pause once one of their values has gone stale.
 */
export class Reminders {
  private readonly timers = new Map<Key, Timer>();
  /** A timer must not keep a wrapper that nobody uses. */
  private readonly self: Weak<Reminders> = weakly(this);

  constructor(private readonly core: Core) {}

  /** Replaces the key's reminder. Without a time, the key has none. */
  set(key: Key, renewAt: number | undefined): void {
    const { timers, self } = this;
    timers.get(key)?.cancel();
    timers.delete(key);
    if (renewAt === undefined) return;
    timers.set(key, new Timer(() => self.deref()?.endPause(key), Math.max(renewAt - Date.now(), 0) + GRACE, false));
  }

  private endPause(key: Key): void {
    this.timers.delete(key);
    // A running load sets the next reminder itself, and must not be superseded.
    if (!this.core.flights.current(key)) applyToKey(this.core, 'markStale', key);
  }
}
