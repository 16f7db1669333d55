import { DERIVE } from './api/derive.js';
import type { Store, StoreListener } from './api/store.js';
import type { Task } from './core/attempts/attempt.js';
import { type Gate, OPEN_GATE } from './core/attempts/gate.js';
import { Attempts } from './core/attempts/retry.js';
import type { LoadFunction } from './core/attempts/signal.js';
import { Timeouts } from './core/attempts/timeouts.js';
import { Calls } from './core/calls/calls.js';
import { Replies } from './core/calls/replies.js';
import { StaleCalls } from './core/calls/stale-calls.js';
import { Waits } from './core/calls/waits.js';
import { Sweeper } from './core/entries/sweeper.js';
import { Table } from './core/entries/table.js';
import { Committer } from './core/flights/commit.js';
import { Flights } from './core/flights/flights.js';
import { Loader } from './core/flights/loader.js';
import type { Deriving, Seam } from './core/flights/seam.js';
import { DirectSource } from './core/flights/source.js';
import type { CallReader } from './core/keys/call.js';
import { Keyer } from './core/keys/keyer.js';
import { KeyMemo } from './core/keys/memo.js';
import type { Settings } from './core/options/settings.js';
import { Backoff } from './core/recovery/backoff.js';
import { Health } from './core/recovery/health.js';
import { Reporter } from './core/reports/reporter.js';
import { EXTEND, type Extending, type Extensions, type WrapperInfo } from './core/scheduling/extensions.js';
import { Progress } from './core/scheduling/progress.js';
import { oneByOne, RefreshQueue } from './core/scheduling/refresh-queue.js';
import { Refresher } from './core/scheduling/refresher.js';
import { Writes } from './core/writes/writes.js';
import { LoadCap } from './features/max-loads/load-cap.js';
import { Cooldown } from './features/refresh/cooldown.js';
import { Removals } from './features/removals/removals.js';
import { KeepWarm } from './features/renewal/keep-warm.js';
import { LatestCalls } from './features/renewal/latest-calls.js';
import { Renewal } from './features/renewal/renewal.js';
import { VersionWatch } from './features/renewal/version.js';
import { Claims } from './features/sharing/claims.js';
import { SharedSource } from './features/sharing/shared-source.js';
import { TagIndex } from './features/tags/tag-index.js';
import { watchLifetimes } from './features/warnings/lifetime-checks.js';
import { Warnings, watchKey } from './features/warnings/warnings.js';

type Wrapped = LoadFunction & Extending & Deriving;

/** What holds the entries, and what runs the loads. Every wrapper has these parts. */
interface Core {
  readonly settings: Settings;
  readonly reporter: Reporter;
  readonly seam: Seam;
  readonly keyer: CallReader;
  readonly table: Table;
  readonly progress: Progress;
  readonly flights: Flights;
  readonly timeouts: Timeouts;
  readonly queue: RefreshQueue;
  readonly backoff: Backoff;
  readonly cooldown: Cooldown | undefined;
  readonly writes: Writes;
  readonly attempts: Attempts;
  readonly committer: Committer;
  readonly loader: Loader;
  readonly refresher: Refresher;
}

/** The parts that the wrapper and its helpers use. No part is given this whole object. */
export interface Parts extends Core {
  /** Like `keyer`, but the call also counts as a use of its key, for `version` and `keepWarm`. */
  readonly reader: CallReader;
  readonly watch: VersionWatch | undefined;
  readonly waits: Waits;
  readonly replies: Replies;
  readonly calls: Calls;
}

/** Makes one wrapper's parts and connects them. Optional features are chosen here, not along the path of a call. */
export function wire(fn: Wrapped, settings: Settings): Parts {
  const reporter = new Reporter(settings.name ?? fn.name, settings);
  const table = createTable(fn, settings, reporter);
  const extensions = createExtensions(fn, settings, reporter, table);
  const core = createCore(fn, settings, reporter, table, extensions);
  const { keyer, seam, flights, timeouts, backoff, loader, refresher } = core;

  const latest = settings.version || settings.keepWarm ? table.attach(new LatestCalls(keyer, table)) : undefined;
  if (latest && settings.keepWarm) addKeepWarm(core, latest);
  const watch = latest && settings.version && addVersion(core, latest, settings.version.keepUsedWithin);
  if (settings.store) addStore(core, settings.store, extensions, watch);

  const reader = watch ?? latest ?? keyer;
  const waits = new Waits(reporter, seam, table, flights, timeouts, loader);
  const stale = new StaleCalls(settings, table, timeouts, backoff, refresher, waits);
  const replies = new Replies(settings, reporter, seam, table);
  const calls = new Calls(reporter, reader, table, stale, waits, replies);
  return Object.assign(core, { reader, watch, waits, replies, calls });
}

function createTable(fn: Wrapped, settings: Settings, reporter: Reporter): Table {
  const table = new Table(settings, reporter.counts);
  table.attach(new Sweeper(settings, table));
  if (settings.tags || fn[DERIVE]) table.tags = table.attach(new TagIndex());
  if (settings.onRemove) reporter.removals = table.attach(new Removals(reporter));
  return table;
}

function infoOf({ key, store }: Settings, reporter: Reporter): WrapperInfo {
  return { hasKey: !!key, hasStore: !!store, warn: reporter.warn.bind(reporter) };
}

/** The parts that `batched` may replace, and the warnings, which have to find keys as the wrapper does. */
function createExtensions(fn: Wrapped, settings: Settings, reporter: Reporter, table: Table): Extensions {
  const { key, store, maxLoads } = settings;
  const memo = table.attach(new KeyMemo(table, !!store));
  const defaults: Extensions<Gate<Task>> = {
    keyer: new Keyer(key && watchKey(key, reporter), table, memo),
    hasScope: false,
    grouping: oneByOne,
    gate: maxLoads < Infinity ? new LoadCap(maxLoads) : OPEN_GATE,
    adaptLink: (link) => link,
  };
  const extensions = fn[EXTEND]?.(defaults, infoOf(settings, reporter)) ?? defaults;
  watchLifetimes(settings, reporter);
  reporter.warnings = new Warnings(settings, reporter, table, memo, extensions.keyer, fn.length);
  return extensions;
}

function createCore(fn: Wrapped, settings: Settings, reporter: Reporter, table: Table, extensions: Extensions): Core {
  const { keyer, hasScope, grouping, gate } = extensions;
  const progress = new Progress();
  const flights = new Flights(progress);
  const timeouts = new Timeouts(settings.timeout);
  const queue = table.attach(new RefreshQueue(settings.concurrency, grouping, reporter, progress));
  const backoff = table.attach(new Backoff(settings.backoff));
  const cooldown = settings.refreshCooldown ? table.attach(new Cooldown(settings.refreshCooldown)) : undefined;
  const seam: Seam = { followers: undefined, derivation: undefined, hasScope };
  const writes = new Writes(reporter, seam, table, flights, backoff, queue);
  seam.derivation = fn[DERIVE]?.({
    ...infoOf(settings, reporter),
    seam,
    counts: reporter.counts,
    gate,
    tagLog: flights.tagLog,
    writeTags: writes.applyToTags.bind(writes),
  });
  const attempts = new Attempts(fn, seam.derivation?.gate ?? gate, settings, timeouts, reporter);
  const committer = new Committer(settings, reporter, seam, table, flights, new Health(table, backoff, cooldown));
  const loader = new Loader(reporter, flights, timeouts, queue, new DirectSource(attempts, committer));
  const refresher = new Refresher(reporter, table, backoff, queue, loader);
  const held = { settings, reporter, seam, keyer, table, backoff, cooldown, writes };
  return { ...held, progress, flights, timeouts, queue, attempts, committer, loader, refresher };
}

function addKeepWarm({ settings, reporter, table, backoff, refresher }: Core, latest: LatestCalls): void {
  latest.listener = table.attach(new KeepWarm(settings.keepWarm, latest, reporter, table, backoff, refresher));
}

function addVersion(core: Core, latest: LatestCalls, keepUsedWithin: number): VersionWatch {
  const { settings, reporter, table, timeouts, writes, loader, refresher } = core;
  const renewal = new Renewal(keepUsedWithin, latest, reporter, table, writes, refresher);
  return new VersionWatch(settings, timeouts, reporter, latest, renewal, loader);
}

function addStore(core: Core, store: Store, { adaptLink }: Extensions, watch: VersionWatch | undefined): void {
  const { settings, reporter, table, flights, timeouts, writes, attempts, committer, loader } = core;
  const listener: StoreListener = {
    versionCheck: watch && (async () => watch.latestCheck),
    apply: (change) => (watch && change.type === 'version' ? watch.renewEntries() : writes.apply(change)),
    doubt: () => writes.doubt(),
    dropDoubted: (isSuspect) => writes.dropDoubted(isSuspect),
    report: (error) => reporter.storeFailed(error),
  };
  const open = (closing: () => void) =>
    adaptLink(store.open(settings.name as string, Object.assign(listener, { closing })));
  const claims = new Claims(settings, reporter, table, flights, timeouts);
  loader.source = new SharedSource(open, reporter, claims, flights, attempts, committer);
}
