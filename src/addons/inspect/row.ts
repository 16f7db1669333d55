// The package does not export these types. They are aliases, since a user's declarations can spell out an alias, but
// would have to import an interface.

import type { Stats } from '../../api/stats.js';

/** In milliseconds. */
export type Percentiles = {
  p50: number;
  p99: number;
};

export type Finding = {
  code: 'failing' | 'no-hits' | 'too-small' | 'rarely-changes' | 'old-answers' | 'callers-wait' | 'backlog';
  /** What is wrong, with the figure and the option to change. */
  message: string;
};

/** The wrappers of one name, since the watching began. A field is left out where it cannot be told. */
export type Row = {
  name: string;
  /** The sum of the wrappers' own totals, which may have begun before the watching. */
  stats: Stats;
  /** The share of calls that memory answered without a wait for a load, from 0 to 1. */
  hitRate?: number;
  /** How old the cached answers were. */
  age?: Percentiles;
  loadTime?: Percentiles;
  /** The share of refreshes that brought an equal value. */
  unchanged?: number;
  /** `time` is in epoch milliseconds. Only `showData` adds the message. */
  lastError?: { name: string; time: number; message?: string };
  /** What ¼, ½, 1, 2 and 4 times `maxEntries` would have done. */
  sizes?: { maxEntries: number; hitRate: number }[];
  /** The same for `staleAfter`, or else `expireAfter`, in milliseconds. A value that `swr` would refuse is left out. */
  lifetimes?: { lifetime: number; loadsPerHour: number }[];
  findings: Finding[];
};
