import { DERIVE } from './api/derive.js';
import type { Store } from './api/store.js';
import type { Task } from './core/attempts/attempt.js';
import { type Gate, OPEN_GATE } from './core/attempts/gate.js';
import type { LoadFunction } from './core/attempts/signal.js';
import type { Core } from './core/core.js';
import { Sweeper } from './core/entries/sweeper.js';
import { Table } from './core/entries/table.js';
import { Flights } from './core/flights/flights.js';
import type { Deriving } from './core/flights/seam.js';
import { Keyer } from './core/keys/keyer.js';
import { KeyMemo } from './core/keys/memo.js';
import type { Settings } from './core/options/settings.js';
import { Recovery } from './core/recovery/recovery.js';
import { Reporter } from './core/reports/reporter.js';
import { EXTEND, type Extending, type Extensions } from './core/scheduling/extensions.js';
import { oneByOne, RefreshQueue } from './core/scheduling/refresh-queue.js';
import { capLoads } from './features/max-loads/load-cap.js';
import { Cooldown } from './features/refresh/cooldown.js';
import { Removals } from './features/removals/removals.js';
import { KeepWarm } from './features/renewal/keep-warm.js';
import { LatestCalls } from './features/renewal/latest-calls.js';
import { watchVersion } from './features/renewal/version.js';
import { listenerOf } from './features/sharing/listener.js';
import { shareThrough } from './features/sharing/shared-source.js';
import { TagIndex } from './features/tags/tag-index.js';
import { watchLifetimes } from './features/warnings/lifetime-checks.js';
import { Warnings, watchKey } from './features/warnings/warnings.js';

type Wrapped = LoadFunction & Extending & Deriving;

/** Makes one wrapper's state, and adds the features that its options turn on. */
export function wire(fn: Wrapped, settings: Settings): Core {
  const [core, { adaptLink }] = createCore(fn, settings);
  const { reporter, table, recovery } = core;
  if (settings.tags) table.tags = table.attach(new TagIndex());
  if (settings.onRemove) reporter.removals = table.attach(new Removals(reporter));
  if (settings.refreshCooldown) recovery.cooldown = table.attach(new Cooldown(settings.refreshCooldown));
  fn[DERIVE]?.(core);
  if (settings.keepWarm || settings.version) addRenewal(core);
  if (settings.store) addStore(core, settings.store, adaptLink);
  return core;
}

function createCore(fn: Wrapped, settings: Settings): [Core, Extensions] {
  const { key, store, maxLoads } = settings;
  const reporter = new Reporter(settings.name ?? fn.name, settings);
  const table = new Table(settings, reporter.counts);
  table.attach(new Sweeper(settings, table));
  const memo = table.attach(new KeyMemo(table, !!store));
  const defaults: Extensions<Gate<Task>> = {
    keyer: new Keyer(key && watchKey(key, reporter), table, memo),
    grouping: oneByOne,
    gate: maxLoads < Infinity ? capLoads(maxLoads) : OPEN_GATE,
    adaptLink: (link) => link,
  };
  const extensions = fn[EXTEND]?.(defaults, settings, reporter) ?? defaults;
  const { keyer, grouping, gate } = extensions;
  const core: Core = {
    settings,
    reporter,
    followers: undefined,
    keyer,
    reader: keyer,
    table,
    flights: new Flights(reporter),
    // Recovery has to hear of a removal first, while the key still has its queued refresh and its latest call.
    recovery: table.attach(new Recovery(settings, table)),
    queue: table.attach(new RefreshQueue(settings, grouping, reporter)),
    attempts: { fn, gate, waiting: 0, longest: 0, alwaysCopied: undefined },
    shared: undefined,
    watch: undefined,
  };
  watchLifetimes(settings, reporter);
  reporter.warnings = new Warnings(core, memo);
  return [core, extensions];
}

/** `keepWarm` and `version` refresh without a caller, so they keep each entry's latest call. */
function addRenewal(core: Core): void {
  const { settings, table, recovery } = core;
  const latest = table.attach(new LatestCalls(core));
  if (settings.keepWarm) recovery.warmer = table.attach(new KeepWarm(core, latest));
  core.watch = settings.version && watchVersion(core, latest, settings.version);
  core.reader = core.watch ?? latest;
}

function addStore(core: Core, store: Store, adaptLink: Extensions['adaptLink']): void {
  core.shared = shareThrough(core, adaptLink(store.open(core.settings.name as string, listenerOf(core))));
}
