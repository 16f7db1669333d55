import type { StoreLink } from '../../api/store.js';
import type { Task } from '../attempts/attempt.js';
import type { Gate } from '../attempts/gate.js';
import type { CallReader } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Reporter } from '../reports/reporter.js';
import type { Grouping } from './refresh-queue.js';

/** The parts of a wrapper that its function may replace. A function made by `batched` does. */
export interface Extensions<SomeGate = Gate> {
  readonly keyer: CallReader;
  readonly grouping: Grouping;
  readonly gate: SomeGate;
  readonly adaptLink: (link: StoreLink) => StoreLink;
}

/** The symbol is registered, so that the ESM and CommonJS builds know each other's functions. */
export const EXTEND: unique symbol = Symbol.for('swr-memo.extend');

export interface Extending {
  [EXTEND]?: (defaults: Extensions<Gate<Task>>, settings: Settings, reporter: Reporter) => Extensions;
}
