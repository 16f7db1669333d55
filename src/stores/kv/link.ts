import type { Change, ClaimRequest, Lease, Report, StoreLink, StoreListener, StoreRecord } from '../../api/store.js';
import { ignore } from '../../core/host/promises.js';
import type { WeakList } from '../../core/host/weak-list.js';
import { type PackedRecord, pack } from '../serializer.js';
import type { KvContext } from './context.js';
import { FirstVersion } from './first-version.js';
import { digest, isExpired, type StoredRecord, shortDigest, stamp } from './format.js';
import type { Records, Start, Verdict } from './records.js';

/** What the wrappers of one name share in one process. */
export interface Namespace {
  readonly records: Records;
  readonly links: WeakList<Link>;
}

/** One wrapper's link. */
export class Link implements StoreLink {
  /** The digest of the data set's version. A wrapper with `version` takes only the records that were loaded under it. */
  private version: string | undefined;
  private versionChanges = 0;
  /** Set while the wrapper has the `version` option and its first check has not answered. */
  private firstVersion: FirstVersion | undefined;
  private closed = false;

  constructor(
    private readonly context: KvContext,
    private readonly namespace: Namespace,
    private readonly listener: StoreListener,
  ) {
    this.firstVersion = listener.versionCheck && new FirstVersion(listener.versionCheck, context.timeout);
  }

  async claim(request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const { key, reason, report } = request;
    const { context, namespace, versionChanges } = this;
    const at = stamp();
    this.watchFirstCheck();
    let start: Start | undefined;
    try {
      const begun = context.queue.isPaused ? undefined : await namespace.records.begin(key, reason === 'update');
      start = begun?.start;
      const found = begun?.found;
      if (this.firstVersion && found?.version && !isExpired(found)) await this.firstVersion.wait(report);
      const record = found && this.accept(found, request);
      if (record) return { record };
    } catch (error) {
      report(error);
    }
    // A load that ran while the version changed belongs to neither version.
    const commit: Lease['commit'] = (record) =>
      this.commit(request, at, versionChanges === this.versionChanges ? start : undefined, record);
    return { lease: { commit, release: ignore, removesOlder: true } };
  }

  async write(change: Change, report: Report): Promise<void> {
    const { records } = this.namespace;
    if (change.type === 'version') return this.noteVersion(digest(change.version), change.first);
    this.context.queue.resume();
    this.notifySiblings(change.type === 'set' ? { type: 'invalidate', key: change.key } : change);
    if (change.type === 'clear') await records.markers.clear();
    else if (change.type === 'invalidateTag') await records.invalidateTags(change.tags);
    else if (change.type === 'set') await this.set(change, report);
    else if (change.type !== 'fence') await records[change.type](change.key);
  }

  close(): Promise<unknown> | undefined {
    this.closed = true;
    return this.firstVersion?.finish();
  }

  /** Returns the record as this wrapper is to use it, or `undefined` if it is a miss for this wrapper. */
  private accept(found: StoredRecord, { reason, judge }: ClaimRequest): StoreRecord | undefined {
    if (this.firstVersion || (this.version && found.version !== this.version)) return undefined;
    const opened = this.namespace.records.open(found);
    const record = judge ? judge(opened, (tag) => shortDigest(tag) in found.tags) : opened;
    if (!record) return undefined;
    const usableUntil = reason === 'miss' ? record.expiresAt : Math.min(record.staleAt, record.expiresAt);
    return Date.now() < usableUntil ? record : undefined;
  }

  /** Without a `start`, the value stays in this process. The record that it outdates must still be removed. */
  private async commit(
    request: ClaimRequest,
    at: number,
    start: Start | undefined,
    record: StoreRecord | undefined,
  ): Promise<boolean> {
    const { key, reason, report } = request;
    let verdict: Verdict | undefined;
    try {
      if (start) verdict = await this.store(start, pack(this.context.serializer, record, report), report);
    } catch (error) {
      report(error);
    }
    // There are no messages, so the verdict is how a wrapper hears of another process's write.
    if (verdict === 'superseded') this.listener.apply({ type: 'fence', key });
    else if (verdict === 'fenced' && reason === 'refresh') this.listener.apply({ type: 'invalidate', key });
    const outdates = reason === 'update' || (!record && verdict !== 'fenced');
    if (verdict === 'current' && request.isForced?.()) this.notifySiblings({ type: 'invalidate', key });
    // A later write has told the siblings already.
    if (outdates && !this.namespace.records.hasLaterWrite(key, start?.at ?? at)) {
      this.notifySiblings({ type: 'invalidate', key });
      if (!verdict) await this.namespace.records.invalidate(key).catch(report);
    }
    return verdict !== 'fenced';
  }

  private async store(start: Start, packed: PackedRecord | undefined, report: Report): Promise<Verdict> {
    const { records } = this.namespace;
    if (!this.firstVersion || !packed) return records.commit(start, packed, this.version);
    // The value waits for its version, but an `update` must outdate the old record now.
    const removing = start.isWrite ? records.commit(start, undefined, undefined) : Promise.resolve<Verdict>('current');
    this.storeLater(
      removing.then((verdict) => (verdict === 'fenced' ? undefined : start)),
      packed,
      report,
    );
    return removing;
  }

  private async set({ key, record }: Change & { type: 'set' }, report: Report): Promise<void> {
    const packed = pack(this.context.serializer, record, report);
    this.watchFirstCheck();
    // Until the version is known, `set` only invalidates the key.
    const starting = this.namespace.records.set(key, this.firstVersion ? undefined : packed, this.version);
    if (packed) this.storeLater(starting, packed, report);
    await starting;
  }

  /** If the version is still unknown, commits the value once it is known. The caller reports a failure of `starting`. */
  private storeLater(starting: Promise<Start | undefined>, packed: PackedRecord, report: Report): void {
    const started = starting.catch(() => undefined);
    this.firstVersion?.defer(async () => {
      const { version } = this;
      const start = await started;
      if (start) await this.namespace.records.commit(start, packed, version).catch(report);
    });
  }

  /**
   * Work that begins before the version is known counts as of the version that the running check finds. If that check
   * fails, or none is running, the work has no version. A later reading must not be taken for it.
   */
  private watchFirstCheck(): void {
    if (!this.firstVersion) return;
    this.listener.versionCheck?.().then(() => {
      if (!this.firstVersion) return;
      this.versionChanges++;
      this.firstVersion.dropWrites();
    }, ignore);
  }

  private async noteVersion(version: string, isFirst: boolean): Promise<void> {
    const { firstVersion } = this;
    this.version = version;
    this.firstVersion = undefined;
    if (!isFirst) this.versionChanges++;
    await firstVersion?.release();
  }

  /** Tells the other wrappers of this name on this store. */
  private notifySiblings(change: Change): void {
    for (const link of this.namespace.links.items()) if (link !== this && !link.closed) link.listener.apply(change);
  }
}
