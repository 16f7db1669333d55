import pLimit from 'p-limit';
import { DERIVE } from './api/derive.js';
import type { Counts } from './api/stats.js';
import type { Task } from './core/attempts/attempt.js';
import { type Gate, OPEN_GATE } from './core/attempts/gate.js';
import { Attempts } from './core/attempts/retry.js';
import type { LoadFunction } from './core/attempts/signal.js';
import { Timeouts } from './core/attempts/timeouts.js';
import { Calls } from './core/calls/calls.js';
import { Replies } from './core/calls/replies.js';
import { StalePolicy } from './core/calls/stale-policy.js';
import { Waits } from './core/calls/waits.js';
import { Sweeper } from './core/entries/sweeper.js';
import { Table } from './core/entries/table.js';
import { Committer } from './core/flights/commit.js';
import { Flights } from './core/flights/flights.js';
import { Loader } from './core/flights/loader.js';
import type { Deriving, Seam } from './core/flights/seam.js';
import { DirectSource, type Source } from './core/flights/source.js';
import { Updates } from './core/flights/updates.js';
import type { CallReader } from './core/keys/call.js';
import { Keyer } from './core/keys/keyer.js';
import { KeyMemo } from './core/keys/memo.js';
import type { Settings } from './core/options/settings.js';
import { Backoff } from './core/recovery/backoff.js';
import { Health } from './core/recovery/health.js';
import { createCounts } from './core/reports/counts.js';
import { Hooks } from './core/reports/hooks.js';
import { EXTEND, type Extending, type Extensions } from './core/scheduling/extensions.js';
import { Progress } from './core/scheduling/progress.js';
import { oneByOne, RefreshQueue } from './core/scheduling/refresh-queue.js';
import { Writes } from './core/writes/writes.js';
import { LoadCap } from './features/max-loads/load-cap.js';
import { Cooldown } from './features/refresh/cooldown.js';
import { Removals } from './features/removals/removals.js';
import { KeepWarm } from './features/renewal/keep-warm.js';
import { LatestCalls } from './features/renewal/latest-calls.js';
import { Renewal } from './features/renewal/renewal.js';
import { VersionWatch } from './features/renewal/version.js';
import { SharedSource } from './features/sharing/shared-source.js';
import { TagIndex } from './features/tags/tag-index.js';
import { CallbackChecks } from './features/warnings/callback-checks.js';
import { watchLifetimes } from './features/warnings/lifetime-checks.js';
import { Warnings, watchKey } from './features/warnings/warnings.js';

/** The parts that the wrapper and its helpers use. No part is given this whole object. */
export interface Parts {
  readonly counts: Counts;
  readonly hooks: Hooks;
  readonly keyer: CallReader;
  /** Like `keyer`, but the call also counts as a use of its key, for `version` and `keepWarm`. */
  readonly reader: CallReader;
  readonly warnings: Warnings;
  readonly callbacks: CallbackChecks;
  readonly removals: Removals | undefined;
  readonly table: Table;
  readonly progress: Progress;
  readonly queue: RefreshQueue;
  readonly backoff: Backoff;
  readonly flights: Flights;
  readonly attempts: Attempts;
  readonly source: Source;
  readonly writes: Writes;
  readonly watch: VersionWatch | undefined;
  readonly calls: Calls;
  readonly seam: Seam;
}

/** Makes one wrapper's parts and connects them. Optional features are chosen here, not along the path of a call. */
export function wire(fn: LoadFunction & Extending & Deriving, settings: Settings): Parts {
  const { concurrency, maxLoads, store, version, keepWarm, refreshCooldown } = settings;
  const counts = createCounts();
  const hooks = new Hooks(settings.name ?? fn.name, settings, counts);
  watchLifetimes(settings, hooks);

  const table = new Table(settings, counts);
  table.attach(new Sweeper(settings, table));
  const tags = settings.tags || fn[DERIVE] ? table.attach(new TagIndex()) : undefined;
  const memo = table.attach(new KeyMemo(table, !!store));
  const warnings = new Warnings(settings, hooks, table, memo);

  const removals = settings.onRemove && table.attach(new Removals(hooks));

  const defaults: Extensions<Gate<Task>> = {
    keyer: new Keyer(settings.key && watchKey(settings.key, hooks), table, memo),
    hasScope: false,
    grouping: oneByOne,
    gate: maxLoads < Infinity ? new LoadCap(maxLoads) : OPEN_GATE,
    adaptLink: (link) => link,
  };
  const info = { hasKey: !!settings.key, hasStore: !!store, warn: hooks.warn.bind(hooks) };
  const { keyer, hasScope, grouping, gate, adaptLink } = fn[EXTEND]?.(defaults, info) ?? defaults;

  const callbacks = new CallbackChecks(fn.length, keyer, table, hooks);

  const progress = new Progress();
  const createLimit = () => (typeof concurrency === 'number' ? pLimit(concurrency) : concurrency);
  const queue = table.attach(new RefreshQueue(createLimit, grouping, hooks, progress, warnings));
  const backoff = table.attach(new Backoff(settings.backoff));
  const cooldown = refreshCooldown ? table.attach(new Cooldown(refreshCooldown)) : undefined;

  const flights = new Flights(progress);
  const updates = new Updates(table, flights);
  const timeouts = new Timeouts(settings.timeout);
  const seam: Seam = { followers: undefined, derivation: undefined, hasScope };
  const writes = new Writes(seam, hooks.observers, table, flights, updates, backoff, queue, tags);
  seam.derivation = fn[DERIVE]?.({
    ...info,
    seam,
    counts,
    gate,
    tagLog: flights.tagLog,
    writeTags: writes.applyToTags.bind(writes),
  });
  const attempts = new Attempts(fn, seam.derivation?.gate ?? gate, settings, timeouts, counts, hooks, removals);
  const health = new Health(table, backoff, cooldown);
  const committer = new Committer(settings, counts, hooks, seam, table, flights, updates, health, warnings, removals);
  const link = store?.open(settings.name as string, {
    versionCheck: version && (async () => watch?.latestCheck),
    apply: (change) => (renewal && change.type === 'version' ? renewal.renewEntries() : writes.apply(change)),
    doubt: () => writes.doubt(),
    dropDoubted: (isSuspect) => writes.dropDoubted(isSuspect),
    closing: () => shared?.giveUpUpdates(),
    report: (error) => hooks.storeFailed(error),
  });
  const shared: SharedSource | undefined =
    link && new SharedSource(adaptLink(link), settings, timeouts, hooks, table, flights, updates, attempts, committer);
  const source: Source = shared ?? new DirectSource(attempts, committer);
  const loader = new Loader(hooks, seam, table, flights, updates, timeouts, backoff, queue, source);

  const latest =
    version || keepWarm ? table.attach(new LatestCalls(keyer, table, (call) => warmer?.called(call))) : undefined;
  const warmer: KeepWarm | undefined =
    latest && keepWarm ? table.attach(new KeepWarm(keepWarm, latest, hooks, table, backoff, loader)) : undefined;
  const renewal: Renewal | undefined =
    latest && version && new Renewal(version.keepUsedWithin, latest, hooks, table, writes, loader);
  const watch: VersionWatch | undefined =
    latest && renewal && new VersionWatch(settings, timeouts, hooks, latest, renewal, source);

  const reader = watch ?? latest ?? keyer;
  const policy = new StalePolicy(settings, timeouts, table, backoff, cooldown);
  const waits = new Waits(timeouts, counts, table, tags, flights, loader, warnings, hooks.observers);
  const replies = new Replies(settings, table, hooks.observers);
  const calls = new Calls(
    fn,
    settings,
    counts,
    reader,
    seam,
    table,
    loader,
    policy,
    waits,
    replies,
    hooks,
    warnings,
    callbacks,
    removals,
  );

  return {
    counts,
    hooks,
    keyer,
    reader,
    warnings,
    callbacks,
    removals,
    table,
    progress,
    queue,
    backoff,
    flights,
    attempts,
    source,
    writes,
    watch,
    calls,
    seam,
  };
}
