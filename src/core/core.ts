import type { VersionWatch } from '../features/renewal/version.js';
import type { SharedSource } from '../features/sharing/shared-source.js';
import type { Attempts } from './attempts/retry.js';
import type { Table } from './entries/table.js';
import type { Flights } from './flights/flights.js';
import type { Followers } from './flights/seam.js';
import type { CallReader } from './keys/call.js';
import type { Settings } from './options/settings.js';
import type { Recovery } from './recovery/recovery.js';
import type { Reporter } from './reports/reporter.js';
import type { RefreshQueue } from './scheduling/refresh-queue.js';

/** The state of one wrapper. The stages of a call keep none of their own, and are plain functions of this. */
export interface Core {
  readonly settings: Settings;
  readonly reporter: Reporter;
  /** Is set by `derived`, once the wrapper is listed as a source. */
  followers: Followers | undefined;
  readonly keyer: CallReader;
  /** Like `keyer`, but the call also counts as a use of its key, for `version` and `keepWarm`. */
  reader: CallReader;
  readonly table: Table;
  readonly flights: Flights;
  readonly queue: RefreshQueue;
  readonly recovery: Recovery;
  readonly attempts: Attempts;
  /** With a store, loads come from here and writes go here. */
  shared: SharedSource | undefined;
  watch: VersionWatch | undefined;
}
