import type { Key } from '../../api/options.js';
import type { Core } from '../../core/core.js';
import type { Slot } from '../../core/entries/slot.js';
import type { TableListener } from '../../core/entries/table.js';
import type { Call, CallReader } from '../../core/keys/call.js';

/**
 * Keeps each entry's latest call, for the refreshes that have no caller: those of `version` and `keepWarm`. It stands
 * in for the keyer, so that it sees each call.
 */
export class LatestCalls implements TableListener, CallReader {
  private readonly calls = new Map<Key, Call>();
  /** The calls that have been repeated without a caller. Such a load is no use of the key, even if it makes an entry. */
  private readonly repeated = new WeakSet<Call>();

  constructor(private readonly core: Core) {}

  /** A hit has the arguments of the call that is kept, so only its time is noted. */
  slotOf(args: unknown[], self: unknown): Slot {
    const slot = this.core.keyer.slotOf?.(args, self);
    const latest = slot && this.calls.get(this.core.table.keyOf(slot));
    if (!latest || latest.self !== self) return 0;
    latest.madeAt = Date.now();
    return slot;
  }

  callOf(args: unknown[], self?: unknown): Call {
    const call = this.core.keyer.callOf(args, self);
    call.madeAt = Date.now();
    if (this.calls.has(call.key)) this.calls.set(call.key, call);
    this.core.recovery.warmer?.called(call);
    return call;
  }

  /** The callers of a first load have used the key until that load ended. */
  stored(call: Call): void {
    if (this.calls.has(call.key)) return;
    if (!this.repeated.has(call)) call.madeAt = Date.now();
    this.calls.set(call.key, call);
  }

  removed(key: Key): void {
    this.calls.delete(key);
  }

  /** The key's latest call, if that was made within `span`. A key without an entry has only the `fallback`. */
  within(span: number, key: Key, fallback?: Call): Call | undefined {
    const call = this.calls.get(key) ?? fallback;
    return call && Date.now() - call.madeAt <= span ? call : undefined;
  }

  /**
   * Returns whether the call can be repeated without its caller.
   *
   * Such a refresh lacks the caller's async context. A function that has a `scope`, or whose key comes from
   * that context, would load some other tenant's value. Call this outside every caller's context.
   */
  prepareRepeat(call: Call): boolean {
    this.repeated.add(call);
    try {
      return call.scope === undefined && this.core.keyer.callOf(call.args).key === call.key;
    } catch {
      return false;
    }
  }
}
