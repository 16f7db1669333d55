import type { ClaimRequest, StoreRecord } from '../../api/store.js';
import type { Timeouts } from '../../core/attempts/timeouts.js';
import type { Table } from '../../core/entries/table.js';
import type { Flight } from '../../core/flights/flight.js';
import type { Flights } from '../../core/flights/flights.js';
import type { Settings } from '../../core/options/settings.js';
import type { Reporter } from '../../core/reports/reporter.js';
import { fits, judgeRecord } from './judge-record.js';
import { NewerRecord } from './newer-record.js';

/** Decides what a flight asks of the store, and which record may answer it. */
export class Claims {
  constructor(
    private readonly settings: Settings,
    private readonly reporter: Reporter,
    private readonly table: Table,
    private readonly flights: Flights,
    private readonly timeouts: Timeouts,
  ) {}

  /** A store need not call the request's `judge`, so its record has to pass `accepts` as well. */
  requestOf(flight: Flight): [request: ClaimRequest, accepts: (record: StoreRecord) => boolean] {
    const { settings } = this;
    const newer = this.demandOf(flight);
    const accepts = (record: StoreRecord): boolean =>
      newer?.accepts(record) !== false && this.mayAnswer(flight, record);
    const request: ClaimRequest = {
      key: flight.key,
      reason: flight.reason,
      patience: this.timeouts.of(flight.background) * (settings.retry.count + 1),
      isWanted: () => !flight.ended,
      report: (error) => this.reporter.storeFailed(error, flight),
      isForced: () => flight.distrustsValue && flight.purpose !== 'update',
      judge(record, hasTag) {
        const judged = judgeRecord(settings, flight.call, record, hasTag);
        return judged && accepts(judged) ? judged : undefined;
      },
    };
    return [request, accepts];
  }

  private demandOf({ key, purpose }: Flight): NewerRecord | undefined {
    if (purpose !== 'forced') return undefined;
    const slot = this.table.find(key);
    return new NewerRecord(slot ? this.table.timesOf(slot).storedAt : -Infinity, this.settings.refreshCooldown);
  }

  /**
   * A stale record is refreshed only once it has become an entry. So one that is too heavy for that is a miss. So is one
   * that is past `waitAfter`, if a write has overtaken the flight.
   */
  private mayAnswer({ call, standing, since }: Flight, record: StoreRecord): boolean {
    const { settings } = this;
    if (Date.now() >= record.staleAt && !fits(settings, call, record)) return false;
    if (Date.now() < record.storedAt + settings.waitAfter) return true;
    return standing === 'current' && this.flights.tagLog.firstAfter(since, record.tags) === Infinity;
  }
}
