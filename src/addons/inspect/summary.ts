import type { Stats } from '../../api/stats.js';
import type { Settings } from '../../core/options/settings.js';
import { findingsOf } from './findings/findings.js';
import type { Renewal } from './forecast/forecast.js';
import type { Group, Groups } from './groups.js';
import type { Row } from './row.js';

/** What is known of a group at one time. */
export interface Facts {
  readonly group: Group;
  readonly now: number;
  readonly row: Omit<Row, 'findings'>;
  /** Those of the newest wrapper in use. They are unknown for an older copy of the package. */
  readonly settings: Settings | undefined;
  readonly renewal: Renewal | undefined;
}

export interface Summary extends Facts {
  readonly row: Row;
}

function totalOf(all: Stats[]): Stats {
  const total = { ...all[0] };
  for (const stats of all.slice(1)) {
    for (const name of Object.keys(total) as (keyof Stats)[]) total[name] += stats[name] ?? 0;
  }
  return total;
}

export const shareOf = (part: number, total: number): number | undefined => (total ? part / total : undefined);

export function summarize(group: Group, now: number): Summary {
  const { name, traffic, caches, watchers } = group;
  const stats = totalOf(caches.map((cache) => cache.stats()));
  const inUse = watchers.filter(({ isCalled }) => isCalled);
  // Each wrapper has entries of its own, so the forecast of one says nothing of a row in which several are in use.
  const forecast = inUse.length === 1 ? inUse[0].forecast : undefined;
  const measured = {
    hitRate: shareOf(traffic.calls - traffic.waits, traffic.calls),
    age: traffic.ages.percentiles(),
    loadTime: traffic.loadTimes.percentiles(),
    unchanged: shareOf(traffic.unchanged, traffic.compared),
    lastError: traffic.failures.last && { ...traffic.failures.last },
    sizes: forecast?.sizes(stats.evictions > 0),
    lifetimes: forecast?.lifetimes(now),
  };
  const known = Object.fromEntries(Object.entries(measured).filter(([, value]) => value !== undefined));
  const settings = (inUse.at(-1) ?? watchers.at(-1))?.view.settings;
  const facts = { group, now, settings, renewal: forecast?.renewal(), row: { name, stats, ...known } };
  return { ...facts, row: { ...facts.row, findings: findingsOf(facts) } };
}

export const reportOf = (groups: Groups): Row[] => groups.list().map((group) => summarize(group, Date.now()).row);
