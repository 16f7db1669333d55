import type { Key } from './options.js';

/** Epoch milliseconds, with `Infinity` for never. */
export type Times = {
  readonly storedAt: number;
  readonly staleAt: number;
  readonly expiresAt: number;
};

/** A read-only snapshot of a cached value or error. */
export type Entry<Value = unknown> = Times & {
  readonly key: Key;
  readonly status: 'fresh' | 'stale';
} & (
    | { readonly ok: true; readonly value: Value; readonly error?: never }
    | { readonly ok: false; readonly error: unknown; readonly value?: never }
  );

/** A value, and how the call came by it. For a value that was not kept, all three times are the end of its load. */
export type Served<Value = unknown> = Times & {
  readonly value: Value;
  /** `'miss'` when the call waited for the value. */
  readonly status: 'fresh' | 'stale' | 'miss';
};
