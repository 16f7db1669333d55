import type { Key, RemovalEvent, RemovalReason } from '../api/options.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { TableListener } from '../entries/table.js';
import type { Call } from '../keys/call.js';
import type { Hooks } from './hooks.js';

/** Tells `onRemove` of each value once, when the cache has let go of it. With `clone`, that is the value as it was given. */
export class Removals implements TableListener {
  private readonly held = new Map<Key, unknown>();
  /** A load that was overtaken may return an object that has been told of already. */
  private readonly told = new WeakSet<object>();

  private readonly pending: RemovalEvent<unknown>[] = [];

  constructor(private readonly hooks: Hooks) {}

  stored({ key }: Call, { ok, given }: NewEntry): void {
    if (!ok || !Object.is(this.held.get(key), given)) this.removed(key, ok ? 'replaced' : 'expired');
    if (ok) this.held.set(key, given);
    this.told.delete(given as object);
  }

  removed(key: Key, reason: RemovalReason): void {
    const value = this.held.get(key);
    if (this.held.delete(key)) this.tell(key, value, reason);
  }

  /** For a value that was never stored. */
  dropped(key: Key, value: unknown): void {
    const isHeld = this.held.has(key) && Object.is(this.held.get(key), value);
    if (!isHeld && !this.told.has(value as object)) this.tell(key, value, 'unkept');
  }

  flush(): void {
    for (const event of this.pending.splice(0)) this.hooks.removed(event);
  }

  private tell(key: Key, value: unknown, reason: RemovalReason): void {
    if (Object(value) === value) this.told.add(value as object);
    // The hook may call the helpers, so it runs only once the present change is complete.
    if (this.pending.push({ key, value, reason }) === 1) Promise.resolve().then(() => this.flush());
  }
}
