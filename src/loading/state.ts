import type { Counts } from '../api/stats.js';
import type { Draft } from '../entries/draft.js';
import type { Table } from '../entries/table.js';
import type { Keyer } from '../input/keyer.js';
import type { Settings } from '../input/settings.js';
import type { Backoff } from './backoff.js';
import type { Call } from './call.js';
import type { Flights } from './flights.js';
import type { Hooks } from './hooks.js';

/** What the parts of one wrapper share. */
export interface State {
  readonly settings: Settings;
  readonly keyFor: Keyer;
  readonly counts: Counts;
  readonly hooks: Hooks;
  readonly table: Table;
  readonly flights: Flights;
  readonly backoff: Backoff;
  /** Puts the draft in the table and in the indexes beside it. Returns whether it was kept. */
  keep(call: Call, draft: Draft): boolean;
}
