import type { Key } from '../../api/options.js';
import type { Change } from '../../api/store.js';
import type { Core } from '../../core/core.js';
import type { Outcome } from '../../core/flights/outcome.js';
import type { Dependent, Followers } from '../../core/flights/seam.js';
import { SetsByKey } from '../../core/host/sets-by-key.js';
import { endOf } from '../../core/recovery/rules.js';
import type { Attempt } from './attempt.js';
import { runningAttempt } from './context.js';
import { propagate, type Result, Topic } from './graph.js';
import { Reader } from './reader.js';
import { SharedTagLog, writes } from './write-log.js';

/** A call of a source that waits for its answer. */
export interface PendingRead {
  readonly source: Source;
  readonly key: Key;
  /** The number of the latest write when the call began. */
  readonly since: number;
  /** The results that it keeps in the graph meanwhile. */
  readonly held: Result[];
}

/** Each wait for a hung source holds a slot. So after one, the queued refreshes get this long without any. */
const HANG_PAUSE = 30_000;

const topicIn = (index: Map<Key, Topic>, name: Key): Topic => index.get(name) ?? new Topic(index, name);

/** One wrapper as a source. It has the topics that results have read, and starts each write's walk from them. */
export class Source implements Followers {
  /** The number of the latest write that has invalidated all entries. */
  clearedAt = 0;
  private readonly pending = new SetsByKey<Key, PendingRead>();
  private pendingCount = 0;
  /** A read learns its tags only from its answer. It then looks here for those that were invalidated meanwhile. */
  private readonly tagLog = new SharedTagLog();
  private readonly keys = new Map<Key, Topic>();
  private readonly tags = new Map<Key, Topic>();
  /** Has 'entries' for all entries, and 'tags' for the answers whose tags are not known. */
  private readonly all = new Map<Key, Topic>();
  /** The latest wait in vain: when it ended, and how many loads had succeeded by then. */
  private hang: { readonly at: number; readonly successes: number } | undefined = undefined;

  constructor(readonly core: Core) {}

  get isDerived(): boolean {
    return !!this.core.table.provenance;
  }

  /** A wait for it has been in vain, and none of its loads has succeeded since. */
  get seemsHung(): boolean {
    return this.hang?.successes === this.core.recovery.successes;
  }

  /** Background refreshes do not wait for it at present. */
  get isSkipped(): boolean {
    return this.seemsHung && Date.now() < endOf(this.hang?.at ?? 0, HANG_PAUSE);
  }

  noteHang(): void {
    this.hang = { at: Date.now(), successes: this.core.recovery.successes };
  }

  /** The attempt that is making the present call, if it has listed this source. */
  callingAttempt(): Attempt | undefined {
    const attempt = runningAttempt();
    return attempt?.derivation.sources.has(this) ? attempt : undefined;
  }

  caller(): Dependent | undefined {
    const attempt = this.callingAttempt();
    return attempt && new Reader(attempt, this);
  }

  changed(change: Change): void {
    const { type } = change;
    if (type === 'fence' || (type === 'invalidateTag' && !change.tags.length)) return;
    if (type === 'invalidateTag' && this.pendingCount) this.tagLog.note(change.tags);
    const write = ++writes.latest;
    if (type === 'clear') this.clearedAt = write;
    propagate(this.topicsOf(change), type === 'markStale' || type === 'version' ? 'markStale' : 'invalidate', write);
  }

  /** Adds the inputs that a call has from its start. */
  linkKey(reader: Result, key: Key): void {
    reader.addInput(topicIn(this.all, 'entries'));
    reader.addInput(topicIn(this.keys, key));
  }

  /** Adds the inputs that only the answer shows, and notes the writes that have reached them after `since`. */
  linkAnswer(reader: Result, { ok, times, tags = [], provenance }: Outcome, since: number): void {
    const knownTags = ok && times ? tags : undefined;
    for (const tag of knownTags ?? []) reader.addInput(topicIn(this.tags, tag));
    if (!knownTags) reader.addInput(topicIn(this.all, 'tags'));
    reader.note('invalidate', this.tagLog.firstAfter(since, knownTags));

    const result = provenance as Result | undefined;
    if (!result) return;
    reader.addInput(result);
    reader.note('invalidate', Math.max(result.outdatedAt, since + 1));
    if (result.markedStaleAt > since) reader.note('markStale', result.markedStaleAt);
  }

  beginRead(read: PendingRead): void {
    this.pending.add(read.key, read);
    this.pendingCount++;
  }

  endRead(read: PendingRead): void {
    this.pending.delete(read.key, read);
    if (!--this.pendingCount) this.tagLog.clear();
    for (const result of read.held) result.release();
  }

  /**
   * Releases one of this wrapper's own results. An answer takes a few promise steps to reach its read, and the result
   * must not miss a write meanwhile. So each pending read of its key holds it.
   */
  release(result: Result): void {
    for (const { held } of this.pending.get(result.key)) held.push(result.hold());
    result.release();
  }

  private topicsOf(change: Change): (Topic | undefined)[] {
    if ('key' in change) return [this.keys.get(change.key)];
    if (change.type !== 'invalidateTag') return [this.all.get('entries')];
    return [this.all.get('tags'), ...change.tags.map((tag) => this.tags.get(tag))];
  }
}

export function sourceOf(core: Core): Source {
  core.followers ??= new Source(core);
  return core.followers as Source;
}
