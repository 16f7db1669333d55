export { allCaches } from './addons/all-caches/all-caches.js';
export { type BatchOptions, batched } from './addons/batched/batched.js';
export { swrMethod } from './addons/methods/decorator.js';
export { helpersOf } from './addons/methods/helpers-of.js';
export { withSignal } from './addons/with-signal/with-signal.js';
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
export { TimeoutError } from './core/attempts/timeout-error.js';
export { byContent } from './core/keys/by-content.js';
export { swr } from './swr.js';
