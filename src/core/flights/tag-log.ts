const NOTES_A_GENERATION = 5000;

/**
 * Records the tags that are invalidated while loads are running. Each invalidation gets a number, counting from 1.
 *
 * A load's tags are not known until it ends, so it looks them up here then. An invalidation therefore costs the same
 * however many loads are running.
 */
export class TagLog {
  latest = 0;
  // The log has two generations, and drops the older when the newer is full. So it stays bounded while a load hangs.
  private recent: Map<string, number[]> | undefined;
  private older: Map<string, number[]> | undefined;
  private notes = 0;
  private olderEndsAt = 0;
  /** Invalidations up to this number may have been dropped from the log. */
  private forgotten = 0;

  note(tags: readonly string[]): void {
    this.latest++;
    for (const tag of tags) {
      if (++this.notes > NOTES_A_GENERATION) {
        this.forgotten = this.olderEndsAt;
        this.olderEndsAt = this.latest;
        this.older = this.recent;
        this.recent = undefined;
        this.notes = 1;
      }
      this.recent ??= new Map();
      if (!this.recent.get(tag)?.push(this.latest)) this.recent.set(tag, [this.latest]);
    }
  }

  /**
   * The number of the first invalidation after `since` that may apply to a result with these tags, or `Infinity`. If
   * the tags are unknown, as for an error, every invalidation may apply.
   */
  firstAfter(since: number, tags: readonly string[] | undefined): number {
    if (since === this.latest) return Infinity;
    if (!tags || (tags.length && since < this.forgotten)) return since + 1;
    let first = Infinity;
    for (const log of [this.older, this.recent]) {
      for (const tag of tags) first = Math.min(first, log?.get(tag)?.find((number) => number > since) ?? Infinity);
    }
    return first;
  }

  /** Call this only when no load is running. */
  clear(): void {
    this.recent = this.older = undefined;
    this.notes = 0;
  }
}
