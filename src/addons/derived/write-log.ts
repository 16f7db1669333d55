import { TagLog } from '../../core/flights/tag-log.js';
import { processWide } from '../../core/host/process-wide.js';

/**
 * Numbers the writes to all sources. A caller who joins a derived load notes the latest number, and gets the result
 * only if no earlier write has reached it. That write may have been to any wrapper below, so they share one count.
 */
export const writes = processWide('derived-writes', () => ({ latest: 0 }));

/** A `TagLog` whose numbers are those of `writes`. */
export class SharedTagLog implements Pick<TagLog, keyof TagLog> {
  private readonly log = new TagLog();

  get latest(): number {
    return writes.latest;
  }

  note(tags: readonly string[]): void {
    this.log.latest = writes.latest++;
    this.log.note(tags);
  }

  firstAfter(since: number, tags: readonly string[] | undefined): number {
    return since < this.log.latest ? this.log.firstAfter(since, tags) : Infinity;
  }

  clear(): void {
    this.log.clear();
  }
}
