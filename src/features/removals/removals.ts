import type { Key, RemovalEvent, RemovalReason } from '../../api/options.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import type { TableListener } from '../../core/entries/table.js';
import type { Call } from '../../core/keys/call.js';
import type { Reporter } from '../../core/reports/reporter.js';

/** What is known of a value that is an object. */
interface Usage {
  /** How many entries and unfinished loads hold it. */
  holders: number;
  /** `onRemove` has heard of it since it was last stored. */
  isReported: boolean;
}

/**
 * Tells `onRemove` of each value once, when the cache has let go of it. With `clone`, that is the value as it was
 * given. An object is counted across all keys. A primitive has no identity, so it belongs to its key alone.
 */
export class Removals implements TableListener {
  private readonly held = new Map<Key, unknown>();
  private readonly usages = new WeakMap<object, Usage>();
  /** The primitives that loads of each key have returned, and may yet store. */
  private readonly uncommitted = new Map<Key, unknown[]>();
  private readonly pending: RemovalEvent<unknown>[] = [];
  private readonly running = new Set<Promise<void>>();

  constructor(private readonly reporter: Reporter) {}

  stored({ key }: Call, { ok, given }: NewEntry): void {
    // An error takes the place of a value only when that has expired.
    if (!ok) this.removed(key, 'expired');
    if (!ok || this.isHeld(key, given)) return;
    if (this.held.has(key)) this.release(key, this.held.get(key), 'replaced');
    this.held.set(key, given);
    const usage = this.retain(given);
    if (usage) usage.isReported = false;
  }

  removed(key: Key, reason: RemovalReason): void {
    const value = this.held.get(key);
    if (this.held.delete(key)) this.release(key, value, reason);
  }

  /** A load has returned the value. It is not reported before `committed`, since the load may yet store it. */
  loaded(key: Key, value: unknown): void {
    if (!this.retain(value)) this.uncommitted.set(key, [...(this.uncommitted.get(key) ?? []), value]);
  }

  committed(key: Key, value: unknown): void {
    const values = this.uncommitted.get(key) ?? [];
    const index = values.findIndex((other) => Object.is(other, value));
    if (index >= 0) values.splice(index, 1);
    if (!values.length) this.uncommitted.delete(key);
    this.release(key, value, 'unkept');
  }

  /** For a value that will never be stored. */
  dropped(key: Key, value: unknown): void {
    this.retain(value);
    this.release(key, value, 'unkept');
  }

  flush(): void {
    for (const event of this.pending.splice(0)) {
      const usage = this.usages.get(event.value as object);
      // The value may have been taken up again since it was let go, for example by the entry that evicted it.
      if (this.isInUse(event) || usage?.isReported) continue;
      if (usage) usage.isReported = true;
      const call: Promise<void> = this.reporter.removed(event).then(() => void this.running.delete(call));
      this.running.add(call);
    }
  }

  /** Reports all that is pending, and resolves when the hook's promises so far have settled. */
  finish(): Promise<unknown> {
    this.flush();
    return Promise.all(this.running);
  }

  /** Returns `undefined` for a primitive. */
  private retain(value: unknown): Usage | undefined {
    if (Object(value) !== value) return undefined;
    const usage = this.usages.get(value as object) ?? { holders: 0, isReported: false };
    this.usages.set(value as object, usage);
    usage.holders++;
    return usage;
  }

  private release(key: Key, value: unknown, reason: RemovalReason): void {
    const usage = this.usages.get(value as object);
    if (usage) usage.holders--;
    const event = { key, value, reason };
    if (this.isInUse(event)) return;
    // The hook may call the helpers, so it runs only when the present change is complete.
    if (this.pending.push(event) === 1) Promise.resolve().then(() => this.flush());
  }

  private isInUse({ key, value, reason }: RemovalEvent<unknown>): boolean {
    const usage = this.usages.get(value as object);
    if (usage) return usage.holders > 0;
    return reason === 'unkept' && (this.isHeld(key, value) || !!this.uncommitted.get(key)?.includes(value));
  }

  private isHeld(key: Key, value: unknown): boolean {
    return this.held.has(key) && Object.is(this.held.get(key), value);
  }
}
