import type { Times } from '../../api/entry.js';

/** A value or an error for a caller. */
interface Answer {
  readonly ok: boolean;
  readonly result: unknown;
  /** For an error: the function has resolved with it, so the caller's promise does too. */
  readonly isResolved?: boolean | undefined;
  /** A load is `'stale'` if it ended with a stale record from the store, or could get only a stale source value. */
  readonly status: 'fresh' | 'stale' | 'miss';
  /** The times of its entry, if it has one. */
  readonly times?: Times | undefined;
  readonly tags?: readonly string[] | undefined;
  /** What `derived` knows of how the result was made. */
  readonly provenance?: object | undefined;
}

/** The answer of a load. It is `'private'` if the arguments changed, and is then only for the caller who started it. */
interface Loaded extends Answer {
  readonly kind: 'shared' | 'private';
  readonly fromStore: boolean;
  /** When the result expires, or a source value that it was made from. This holds even if it was not stored. */
  readonly usableUntil: number;
  /** The number of the first invalidation since the load began that may apply to the result. */
  readonly outdatedAt: number;
}

/** The outcome of a flight that was given up. */
export const ABANDONED = {
  kind: 'abandoned',
  isAbandoned: true,
  ok: false,
  result: undefined,
  status: 'miss',
} as const;

/** How a wait ends. A `'direct'` answer needs no check: it is an entry's, or a closed wrapper's. */
export type Outcome = Loaded | (Answer & ({ readonly kind: 'direct' } | typeof ABANDONED));
