import type { StoreLink } from '../api/store.js';
import type { Task } from '../attempts/attempt.js';
import type { Gate } from '../attempts/gate.js';
import type { CallReader } from '../keys/call.js';
import type { Grouping } from './refresh-queue.js';

/** The parts of a wrapper that its function may have replaced, as one made by `batched` does. */
export interface Extensions<Entered = Gate> {
  readonly keyer: CallReader;
  readonly grouping: Grouping;
  readonly gate: Entered;
  readonly adaptLink: (link: StoreLink) => StoreLink;
}

/** Registered, so that the ESM and CommonJS builds know each other's functions. */
export const EXTEND: unique symbol = Symbol.for('swr-memo.seams');

export interface Extending {
  [EXTEND]?: (defaults: Extensions<Gate<Task>>) => Extensions;
}
