export { allCaches } from './all-caches.js';
export type { Entry, Served } from './api/entry.js';
export type { AnyMemoized, Helpers, Memoized, SetOptions } from './api/memoized.js';
export type {
  CallEvent,
  Duration,
  FailureEvent,
  Key,
  Lifetime,
  Options,
  RefreshEvent,
  RemovalEvent,
} from './api/options.js';
export type { Stats } from './api/stats.js';
export type {
  Change,
  ClaimRequest,
  HeldEntry,
  Lease,
  Report,
  Store,
  StoreLink,
  StoreListener,
  StoreRecord,
} from './api/store.js';
export { withSignal } from './attempts/signal.js';
export { TimeoutError } from './attempts/timeout-error.js';
export { byContent } from './keys/by-content.js';
export { swrMethod } from './methods/decorator.js';
export { helpersOf } from './methods/helpers-of.js';
export { type BatchOptions, batched } from './scheduling/batches/batched.js';
export { swr } from './swr.js';
