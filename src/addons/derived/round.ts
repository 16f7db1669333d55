import type { Key } from '../../api/options.js';
import type { Source } from './source.js';
import type { Wait } from './wait.js';

/**
 * One attempt, and all the loads below it that it has started. A round loads each key once. A value may be stale as
 * soon as it is stored, and would otherwise be refreshed again for every path that leads to it.
 */
export class Round {
  private waits: Map<Source, Map<Key, Wait>> | undefined = undefined;

  add(source: Source, wait: Wait): void {
    const { key } = wait.flight;
    this.waits ??= new Map();
    if (!this.waits.get(source)?.set(key, wait)) this.waits.set(source, new Map([[key, wait]]));
  }

  /** The round's past wait for a load of the key. It does not count if the entry may have come into doubt since. */
  pastWaitFor(source: Source, key: Key): Wait | undefined {
    const wait = this.waits?.get(source)?.get(key);
    return wait?.isOver && wait.since >= source.clearedAt ? wait : undefined;
  }
}
