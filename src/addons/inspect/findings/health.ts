// These findings are about the present, and end when the trouble does.

import { counted, MINUTE, percent, SECOND, timeSpan, whole } from '../format.js';
import type { Facts } from '../summary.js';
import type { Watcher } from '../watcher.js';

/** Most origins fail now and then. A finding takes this share of the loads or keys, or this many failures in a row. */
const FAILING_SHARE = 0.1;
const FAILURES = 3;

const CURE = 'Check the origin; onError gets each error.';

function failingLoads({ group, now, row, settings }: Facts): string | undefined {
  const { failures } = group.traffic;
  const { loads, errors, spells } = failures.recent(now);
  // One success ends an outage. A shaky origin has successes all the time, so it must go a minute without a failure.
  const isShaky = spells >= FAILURES && now - (failures.last?.time ?? 0) < MINUTE;
  if (!failures.inARow && !isShaky) return undefined;
  // A user who caches errors expects some, such as those for ids that do not exist.
  const cachesErrors = !!settings?.errorExpireAfter;
  if (errors < FAILURES || errors < loads * (cachesErrors ? 0.5 : FAILING_SHARE)) return undefined;
  const figure = `${whole(errors)} of the last ${whole(loads)} loads failed (${percent(errors / loads)})`;
  const hint = cachesErrors || row.stats.failing ? '' : ' If they are expected, cache them with errorExpireAfter.';
  return `${figure}, the latest with ${row.lastError?.name}. ${CURE}${hint}`;
}

function failingKeys({ group, row: { stats } }: Facts): string | undefined {
  const { inARow, longestStreak } = group.traffic.failures;
  // After an outage, a key counts in `stats.failing` until it is called again. That alone is no trouble.
  const isOutage = inARow >= FAILURES || (inARow > 0 && stats.failing >= stats.entries * FAILING_SHARE);
  if (!stats.failing || (!isOutage && longestStreak < FAILURES)) return undefined;
  return `The latest load of ${counted(stats.failing, 'key')} failed, so callers may get old values. ${CURE}`;
}

function hangOf({ running, view }: Watcher, { group, now, row }: Facts): string | undefined {
  const patience = Math.max(MINUTE, 4 * (row.loadTime?.p99 ?? 0), 4 * group.traffic.recentLoadTime);
  const silentFor = now - running.silentSince;
  const silence = `No load has ended for ${timeSpan(silentFor)}, with ${whole(running.count)} running`;
  if (view.settings.timeout !== undefined) {
    // A user who has set a time limit expects a load that long now and then, but not several after quick ones.
    const isStuck = silentFor > patience && running.count >= FAILURES && row.loadTime;
    return isStuck ? `${silence}. Check the origin. A shorter timeout would end them sooner.` : undefined;
  }
  const cure = 'Check the origin, and set timeout so that callers do not wait for ever.';
  if (silentFor > patience) return `${silence}. ${cure}`;
  const hung = running.begunBefore(now - patience);
  return hung >= FAILURES ? `${whole(hung)} loads have run for over ${timeSpan(patience)}. ${cure}` : undefined;
}

const hangingLoads = (facts: Facts): string | undefined =>
  facts.group.watchers
    .filter(({ running }) => running.count)
    .map((watcher) => hangOf(watcher, facts))
    .find(Boolean);

export const failing = (facts: Facts): string | undefined =>
  failingLoads(facts) ?? failingKeys(facts) ?? hangingLoads(facts);

/**
 * How long the queued loads will take. The recent pace is too low after an idle spell. The load time is too high under
 * `maxLoads`, where it includes the wait. So the shorter of the two estimates holds.
 */
function timeToClear({ group: { traffic }, now, row: { stats } }: Facts): number {
  return stats.queued * Math.min(traffic.timeline.timePerLoad(now), traffic.recentLoadTime / (stats.active || 1));
}

export function backlog(facts: Facts): string | undefined {
  const { settings, row } = facts;
  if (!settings || !row.stats.queued) return undefined;
  const { maxLoads, concurrency, staleAfter } = settings;
  const isCapped = row.stats.active >= maxLoads;
  // With slots to spare, the queued loads are only waiting for their batch.
  if (!isCapped && typeof concurrency === 'number' && row.stats.active < concurrency) return undefined;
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
