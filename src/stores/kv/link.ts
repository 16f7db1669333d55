import type { Change, ClaimRequest, Lease, Report, StoreLink, StoreListener, StoreRecord } from '../../api/store.js';
import { defer, ignore } from '../../host/promises.js';
import type { Weak } from '../../host/weakly.js';
import { pack } from '../serializer.js';
import { within } from '../waiting.js';
import { digest, type StoredRecord } from './format.js';
import type { KvContext, Records, Start } from './records.js';

/** What the wrappers of one name share in one process. */
export interface Name {
  readonly records: Records;
  readonly links: Set<Weak<Link>>;
}

/** One wrapper's link. */
export class Link implements StoreLink {
  /** The digest of the data set's version. A record counts only under the one that it was loaded under. */
  private version: string | undefined;
  private changes = 0;
  private readonly firstVersion = defer();
  private versionWait: Promise<void> | undefined;
  /** The versions of the records that were taken before this wrapper knew its own. */
  private readonly presumed = new Set<string | undefined>();
  private closed = false;

  constructor(
    private readonly context: KvContext,
    private readonly name: Name,
    private readonly listener: StoreListener,
  ) {}

  async claim(request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const { key, reason, report } = request;
    const { changes } = this;
    let start: Start | undefined;
    try {
      const begun = this.context.queue.isPaused ? undefined : await this.name.records.begin(key, reason === 'update');
      start = begun?.start;
      const record = begun?.found && (await this.accept(begun.found, reason));
      if (record) return { record };
    } catch (error) {
      report(error);
    }
    const commit: Lease['commit'] = (record) =>
      this.commit(request, changes === this.changes ? start : undefined, record);
    return { lease: { commit, release: ignore } };
  }

  async write(change: Change, report: Report): Promise<void> {
    const { records } = this.name;
    if (change.type === 'version') return this.noteVersion(digest(change.version), change.first);
    this.context.queue.resume();
    this.notifySiblings(change.type === 'set' ? { type: 'invalidate', key: change.key } : change);
    if (change.type === 'clear') await records.clear();
    else if (change.type === 'invalidateTag') await records.invalidateTags(change.tags);
    else if (change.type === 'set') {
      await records.set(change.key, pack(this.context.serializer, change.record, report), this.version);
    } else if (change.type !== 'fence') await records[change.type](change.key);
  }

  close(): void {
    this.closed = true;
  }

  private async accept(found: StoredRecord, reason: ClaimRequest['reason']): Promise<StoreRecord | undefined> {
    // A script's first call comes before its first version check has ended.
    if (found.version && !this.version) {
      const silence = { timeout: this.context.timeout, holdsProcess: true };
      await (this.versionWait ?? within(this.firstVersion.promise, '', silence).catch(ignore));
      this.versionWait = Promise.resolve();
    }
    if (this.version && found.version !== this.version) return undefined;
    const record = this.name.records.open(found);
    if (Date.now() >= Math.min(record.expiresAt, reason === 'miss' ? Infinity : record.staleAt)) return undefined;
    if (!this.version) this.presumed.add(found.version);
    return record;
  }

  /** Without a `start` the value stays here, but what it outdates still has to go. */
  private async commit(
    { key, reason, report }: ClaimRequest,
    start: Start | undefined,
    record: StoreRecord | undefined,
  ): Promise<boolean> {
    const { records } = this.name;
    const outdates = reason === 'update' || !record;
    try {
      const isCurrent =
        !start || (await records.commit(start, pack(this.context.serializer, record, report), this.version));
      if (outdates && isCurrent) this.notifySiblings({ type: 'invalidate', key });
      if (start) return isCurrent;
    } catch (error) {
      report(error);
    }
    if (outdates) await records.invalidate(key).catch(report);
    return true;
  }

  private noteVersion(version: string, isFirst: boolean): void {
    const isChange = !isFirst || [...this.presumed].some((presumed) => presumed !== version);
    this.version = version;
    this.presumed.clear();
    this.firstVersion.resolve();
    if (isChange) this.changes++;
    if (isChange && isFirst && !this.closed) this.listener.apply({ type: 'version', version, first: false });
  }

  private notifySiblings(change: Change): void {
    for (const reference of this.name.links) {
      const link = reference.deref();
      if (link && link !== this && !link.closed) link.listener.apply(change);
    }
  }
}
