// These findings are about the options, and rest on all the traffic since the watching began.

import { lifetimeOption } from '../forecast/variants.js';
import { durationText, percent, timeSpan, whole } from '../format.js';
import type { Facts } from '../summary.js';
import { oldAgeOf } from '../watcher.js';

/** Fewer events than this may be chance. */
const ENOUGH = 20;

export function tooSmall({ row: { sizes, hitRate = 0 } }: Facts): string | undefined {
  if (!sizes) return undefined;
  const [double, quadruple] = sizes.slice(-2);
  const gain = quadruple.hitRate - hitRate;
  // From 90% to 97% is a small step in hits, but spares the origin most of its loads.
  const halvesMisses = gain >= 0.05 && gain >= (1 - hitRate) / 2;
  if (gain < 0.1 && !halvesMisses) return undefined;
  const best = double.hitRate - hitRate >= gain * 0.9 ? double : quadruple;
  return `maxEntries: ${best.maxEntries} would raise hits from ${percent(hitRate)} to ${percent(best.hitRate)}.`;
}

export function callersWait({ group: { traffic }, row, renewal }: Facts): string | undefined {
  // Nobody notices a wait of under 5 ms.
  if (!renewal || !row.loadTime || row.loadTime.p50 < 5) return undefined;
  const [waiting, left] = [1 - (row.hitRate ?? 0), 1 - renewal.hitRate];
  if (waiting - left < Math.max(waiting / 3, 0.01, ENOUGH / traffic.calls)) return undefined;
  const figure = `${percent(waiting)} of calls wait for a load, which takes ${timeSpan(row.loadTime.p50)}.`;
  const cure = `staleAfter: '${durationText(renewal.staleAfter)}' would renew entries before they expire`;
  return `${figure} ${cure} and leave ${percent(left)} waiting, for ${renewal.loadFactor.toFixed(1)} times the loads.`;
}

export function noHits({ group: { traffic }, row, settings }: Facts): string | undefined {
  const { calls, loadTimes, failures } = traffic;
  // A wrapper may be there only to share, batch or limit loads. Joiners and the store's answers count as savings too.
  if (!settings || settings.expireAfter === 0 || loadTimes.count - failures.count < calls * 0.95) return undefined;
  const { hitRate = 1, sizes, stats } = row;
  // A cache that is still filling may yet be asked for its keys again.
  const hasTurnedOver = stats.evictions + stats.expirations > 0 || stats.entries < stats.loads / 2 || calls >= 1000;
  if (calls < 200 || hitRate >= 0.05 || !hasTurnedOver || (stats.evictions && !sizes)) return undefined;
  const largest = stats.evictions ? sizes?.at(-1) : undefined;
  const larger = largest
    ? `maxEntries: ${largest.maxEntries} would make that ${percent(largest.hitRate)}`
    : 'it is not full';
  const expiry = stats.expirations ? ' If keys come back only after they have expired, raise expireAfter.' : '';
  const cure = `If an argument differs in every call, as a time does, leave it out with the key option.${expiry}`;
  return `The cache answered ${percent(hitRate)} of ${whole(calls)} calls, and ${larger}. ${cure} Otherwise remove the cache.`;
}

export function rarelyChanges({ group, row: { lifetimes, unchanged = 0 }, settings }: Facts): string | undefined {
  if (!settings || !lifetimes || lifetimeOption(settings) !== 'staleAfter') return undefined;
  if (group.traffic.compared < ENOUGH || unchanged < 0.95) return undefined;
  const own = lifetimes.find(({ lifetime }) => lifetime === settings.staleAfter);
  const longest = lifetimes[lifetimes.length - 1];
  if (!own || longest.loadsPerHour > own.loadsPerHour * 0.7) return undefined;
  const value = `'${durationText(longest.lifetime)}'`;
  const cure = `staleAfter: ${value}${longest.lifetime > settings.waitAfter ? ` with waitAfter: ${value}` : ''}`;
  const saving = `from ${whole(own.loadsPerHour)} to ${whole(longest.loadsPerHour)} an hour`;
  return `${percent(unchanged)} of refreshes brought the same value. ${cure} would cut loads ${saving}.`;
}

export function oldAnswers({ group: { traffic }, settings }: Facts): string | undefined {
  // With either option, the user has already said how old an answer may be.
  if (!settings?.background || settings.waitAfter < Infinity) return undefined;
  const { oldAnswers, ages } = traffic;
  if (oldAnswers < Math.max(ages.count * 0.1, ENOUGH / 2)) return undefined;
  const limit = oldAgeOf(settings);
  const figure = `${percent(oldAnswers / ages.count)} of cached answers were over ${timeSpan(limit)} old`;
  const cause = `though staleAfter is '${durationText(settings.staleAfter as number)}': only a call starts a refresh`;
  const cure = `waitAfter: '${durationText(limit)}' would make those calls wait for a new value`;
  return `${figure}, ${cause}. ${cure}; keepWarm would refresh without a call.`;
}
