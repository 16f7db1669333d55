import type { LoadResult } from '../attempts/retry.js';
import type { NewEntry } from '../entries/new-entry.js';
import type { Inheritance } from './seam.js';

/** A load's result, with what the user's options make of it. */
export interface Evaluation extends LoadResult {
  /** The value came from the store, not from the function. */
  readonly fromStore: boolean;
  /** Missing if the arguments changed, or if a lifetime, `tags`, `sizeOf` or `clone` function failed. */
  entry: NewEntry | undefined;
  /** `staleIfError` says that the error removes the old value. */
  gone: boolean;
  /** The store knows of a write that has overtaken the load. */
  isRefused: boolean;
  /** Only for a derived wrapper, and only from the commit on. */
  inheritance?: Inheritance | undefined;
}
