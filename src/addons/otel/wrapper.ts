import type { Stats } from '../../api/stats.js';

/** A function made by `swr`, or a result of `helpersOf`. */
export interface Wrapper {
  readonly name?: string | undefined;
  stats(): Stats;
}

/** The default for the `swr.name` attribute. */
export const nameOf = (wrapper: Wrapper): string => wrapper.name || 'anonymous';
