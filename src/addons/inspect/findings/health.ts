// These findings are about the present, and end when the trouble does.

import { counted, MINUTE, percent, SECOND, timeSpan, whole } from '../format.js';
import { PERIOD } from '../measure/timeline.js';
import type { Facts } from '../summary.js';

/** Most origins fail now and then. A finding takes this share of the loads or keys, or this many failures in a row. */
const FAILING_SHARE = 0.1;
const FAILURES = 3;

const CURE = 'Check the origin; onError gets each error.';

function failingLoads({ group, now, row, settings }: Facts): string | undefined {
  const { loads, errors } = group.traffic.timeline.latestLoads(now, MINUTE, 20);
  // A user who caches errors expects some, such as those for ids that do not exist.
  const cachesErrors = !!settings?.errorExpireAfter;
  if (errors < FAILURES || errors < loads * (cachesErrors ? 0.5 : FAILING_SHARE)) return undefined;
  const figure = `${whole(errors)} of the last ${whole(loads)} loads failed (${percent(errors / loads)})`;
  const hint = cachesErrors || row.stats.failing ? '' : ' If they are expected, cache them with errorExpireAfter.';
  return `${figure}, the latest with ${row.lastError?.name}. ${CURE}${hint}`;
}

function failingKeys({ group, row: { stats } }: Facts): string | undefined {
  const isLasting = stats.failing >= stats.entries * FAILING_SHARE || group.traffic.failures.longestStreak >= FAILURES;
  if (!stats.failing || !isLasting) return undefined;
  return `The latest load of ${counted(stats.failing, 'key')} failed, so callers may get old values. ${CURE}`;
}

function hangingLoads({ group, now, row }: Facts): string | undefined {
  const patience = Math.max(MINUTE, 4 * (row.loadTime?.p99 ?? 0));
  const stuck = group.watchers.find(({ running, silentSince }) => running && now - silentSince > patience);
  // A user who has set a time limit expects loads that long.
  if (!stuck || stuck.view.settings.timeout !== undefined) return undefined;
  const figure = `No load has ended for ${timeSpan(now - stuck.silentSince)}, with ${whole(stuck.running)} running`;
  return `${figure}. Check the origin, and set timeout so that callers do not wait for ever.`;
}

export const failing = (facts: Facts): string | undefined =>
  failingLoads(facts) ?? failingKeys(facts) ?? hangingLoads(facts);

/**
 * How long the queued loads will take. The recent pace is too low after an idle spell. The load time is too high under
 * `maxLoads`, where it includes the wait. So the shorter of the two estimates holds.
 */
function timeToClear({ group: { traffic }, now, row: { stats } }: Facts): number {
  const { loads, since } = traffic.timeline.latestLoads(now, PERIOD);
  const timePerLoad = Math.min(loads ? (now - since) / loads : Infinity, traffic.meanLoadTime / (stats.active || 1));
  return stats.queued * timePerLoad;
}

export function backlog(facts: Facts): string | undefined {
  const { settings, row } = facts;
  if (!settings || !row.stats.queued) return undefined;
  const { maxLoads, concurrency, staleAfter } = settings;
  const isCapped = row.stats.active >= maxLoads;
  const freshFor = typeof staleAfter === 'number' ? staleAfter : MINUTE;
  // Callers wait for `maxLoads`. Nobody waits for `concurrency`, so that queue may be about as long as a value is fresh.
  const bearable = isCapped ? SECOND : Math.min(Math.max(freshFor, SECOND), 5 * MINUTE);
  const wait = timeToClear(facts);
  if (wait <= bearable) return undefined;
  const figure = `The queue holds ${counted(row.stats.queued, 'load')}, which is ${timeSpan(wait)} of work.`;
  const [option, limit] = isCapped ? ['maxLoads', maxLoads] : ['concurrency', concurrency];
  if (typeof limit !== 'number') return `${figure} Raise the limit that is given as concurrency.`;
  const needed = Math.min(limit * Math.ceil(1 + wait / bearable), limit + row.stats.queued);
  return `${figure} ${option}: ${needed} would clear it in ${timeSpan((wait * limit) / needed)}, if the origin can take that.`;
}
