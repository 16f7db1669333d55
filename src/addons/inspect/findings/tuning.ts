// These findings are about the options, and rest on all the traffic since the watching began.

import type { Stats } from '../../../api/stats.js';
import type { Settings } from '../../../core/options/settings.js';
import { lifetimeOption } from '../forecast/variants.js';
import { durationText, percent, timeSpan, whole } from '../format.js';
import type { Facts } from '../summary.js';
import { oldAgeOf } from '../watcher.js';

/** Fewer events than this may be chance. */
const ENOUGH = 20;
/** A wrapper that is made for one request gets fewer calls than this. */
const SHORT_LIFE = 50;
/** Fewer loads an hour than this are no reason to serve older values. */
const WORTH_SAVING = 100;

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
  // Expiry alone is a sound choice while the waits are few and short.
  const noticeable = row.loadTime.p50 < 100 ? 0.05 : 0.01;
  if (waiting - left < Math.max(waiting / 3, noticeable, ENOUGH / traffic.calls)) return undefined;
  const figure = `${percent(waiting)} of calls wait for a load, which takes ${timeSpan(row.loadTime.p50)}.`;
  const cure = `staleAfter: '${durationText(renewal.staleAfter)}' would renew entries in the background`;
  return `${figure} ${cure} and leave ${percent(left)} waiting, for ${renewal.loadFactor.toFixed(1)} times the loads.`;
}

/** What may keep a cache from answering, going by how its entries have left. */
function cureForNoHits({ evictions, expirations, entries, loads }: Stats, { maxSize }: Settings): string {
  const newKeys = 'Use the key option to drop arguments that never repeat';
  if (expirations > evictions) return `${newKeys}, or raise expireAfter.`;
  if (evictions) return `${newKeys}, or raise ${maxSize ? 'maxSize' : 'maxEntries'} far more.`;
  if (entries >= loads / 2) return `${newKeys}, unless it is still warming up.`;
  return 'Writes remove its entries, or its results are not kept.';
}

export function noHits({ group: { traffic }, row: { hitRate = 0, stats }, settings }: Facts): string | undefined {
  const { wrappers, calls, misses, loadTimes, failures } = traffic;
  // A wrapper may be there only to share, batch or limit loads.
  if (!settings || settings.expireAfter === 0) return undefined;
  // A call whose load failed has left nothing to hit.
  const soundCalls = calls - failures.count;
  // A stale entry to fall back on is of use though its caller waits. Joiners and the store's answers save loads.
  if (misses <= calls * 0.95 || loadTimes.count - failures.count < soundCalls * 0.95) return undefined;
  const isRemade = wrappers >= ENOUGH && calls / wrappers < SHORT_LIFE;
  // A cache that is still filling may yet be asked for its keys again, so it gets more time.
  const isFilling = !isRemade && stats.entries >= stats.loads * 0.9;
  if (soundCalls < (isFilling ? 1000 : 200)) return undefined;
  const figure = `Memory answered ${percent(hitRate)} of ${whole(calls)} calls`;
  if (!isRemade) return `${figure}. ${cureForNoHits(stats, settings)}`;
  return `${figure}, spread over ${whole(wrappers)} wrappers. Make the wrapper once, not for each request.`;
}

export function rarelyChanges({ group, row: { lifetimes, unchanged = 0 }, settings }: Facts): string | undefined {
  if (!settings || !lifetimes || lifetimeOption(settings) !== 'staleAfter') return undefined;
  if (group.traffic.compared < ENOUGH || unchanged < 0.95) return undefined;
  const own = lifetimes.find(({ lifetime }) => lifetime === settings.staleAfter);
  const longest = lifetimes[lifetimes.length - 1];
  if (!own || longest.loadsPerHour > own.loadsPerHour * 0.7) return undefined;
  if (own.loadsPerHour - longest.loadsPerHour < WORTH_SAVING) return undefined;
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
  const cause = `though staleAfter is '${durationText(settings.staleAfter as number)}': an idle key is not refreshed`;
  const cure = `waitAfter: '${durationText(limit)}' would make those calls wait for a new value`;
  const warming = settings.keepWarm ? `a keepWarm longer than '${durationText(settings.keepWarm)}'` : 'keepWarm';
  return `${figure}, ${cause}. ${cure}; ${warming} would refresh without a call.`;
}
