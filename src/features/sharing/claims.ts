// Decides what a flight asks of the store, and which record may answer it.

import type { ClaimRequest, StoreRecord } from '../../api/store.js';
import { timeLimit } from '../../core/attempts/timeouts.js';
import type { Core } from '../../core/core.js';
import type { Flight } from '../../core/flights/flight.js';
import { fits, judgeRecord } from './judge-record.js';
import { newerThan } from './newer-record.js';

type Accepts = (record: StoreRecord) => boolean;

/** `refresh` needs a record that is newer than the bad value. So does the retry of a failed `refresh` or `update`. */
function demandOf({ settings, table, recovery }: Core, { key, purpose }: Flight): Accepts | undefined {
  const isRetry = purpose === 'refresh' && recovery.streakOf(key)?.distrustsValue;
  if (purpose !== 'forced' && !isRetry) return undefined;
  const slot = table.findValue(key);
  return newerThan(slot ? table.timesOf(slot).storedAt : -Infinity, isRetry ? Infinity : settings.refreshCooldown);
}

/**
 * A stale record is refreshed only once it has become an entry. So one that is too heavy for that is a miss. So is one
 * that is past `waitAfter`, if a write has overtaken the flight.
 */
function mayAnswer({ settings, flights }: Core, { call, standing, since }: Flight, record: StoreRecord): boolean {
  if (Date.now() >= record.staleAt && !fits(settings, call, record)) return false;
  if (Date.now() < record.storedAt + settings.waitAfter) return true;
  return standing === 'current' && flights.tagLog.firstAfter(since, record.tags) === Infinity;
}

/** A store need not call the request's `judge`, so its record has to pass `accepts` as well. */
export function requestOf(core: Core, flight: Flight): [request: ClaimRequest, accepts: Accepts] {
  const { settings, reporter } = core;
  const isNewer = demandOf(core, flight);
  const accepts: Accepts = (record) => isNewer?.(record) !== false && mayAnswer(core, flight, record);
  const request: ClaimRequest = {
    key: flight.key,
    reason: flight.reason,
    patience: timeLimit(core, flight.background) * (settings.retry.count + 1),
    isWanted: () => !flight.ended,
    report: (error) => reporter.storeFailed(error, flight),
    isForced: () => !!isNewer || (flight.distrustsValue && flight.purpose !== 'update'),
    judge(record, hasTag) {
      const judged = judgeRecord(settings, flight.call, record, hasTag);
      return judged && accepts(judged) ? judged : undefined;
    },
  };
  return [request, accepts];
}
