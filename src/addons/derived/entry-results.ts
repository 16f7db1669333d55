import type { Key } from '../../api/options.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import type { TableListener } from '../../core/entries/table.js';
import type { Call } from '../../core/keys/call.js';
import type { Result } from './graph.js';
import { Reminders } from './reminders.js';
import type { Source } from './source.js';

/** Takes the results of a wrapper that was collected out of the graph, where its sources would keep them. */
const collected =
  globalThis.FinalizationRegistry &&
  new FinalizationRegistry<Map<Key, Result>>((results) => {
    for (const result of results.values()) result.release();
  });

/** Holds the result of each entry of a derived wrapper. An entry from `set` has none. */
export class EntryResults implements TableListener {
  private readonly byKey = new Map<Key, Result>();
  private readonly reminders: Reminders;

  /** `own` is the wrapper as a source. */
  constructor(private readonly own: Source) {
    this.reminders = new Reminders(own.core);
    collected?.register(this, this.byKey);
  }

  get(key: Key): Result | undefined {
    return this.byKey.get(key);
  }

  stored({ key }: Call, { provenance }: NewEntry & { provenance?: Result }): void {
    this.replace(key, provenance);
  }

  removed(key: Key): void {
    this.replace(key, undefined);
  }

  private replace(key: Key, result: Result | undefined): void {
    const before = this.byKey.get(key);
    if (result) this.byKey.set(key, result.hold());
    else this.byKey.delete(key);
    this.reminders.set(key, result?.renewAt);
    if (before) this.own.release(before);
  }
}
