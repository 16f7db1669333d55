import type { Times } from '../../api/entry.js';
import type { StoreRecord } from '../../api/store.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';

/** A value or an error, with everything that the table needs to know of it. */
export interface NewEntry extends StoreRecord {
  readonly ok: boolean;
  /** For an error: the function has resolved with it, and `isFailure` has named it. */
  readonly isResolved?: boolean | undefined;
  /** The result before `clone` copied it. */
  readonly given: unknown;
  readonly size: number;
}

type Lifetime = Settings['staleAfter'] | Date;

function deadlineOf(lifetime: Lifetime, now: number, result: unknown, call: Call): number {
  const span = typeof lifetime === 'function' ? lifetime(result, ...call.args) : lifetime;
  return typeof span === 'number' ? now + span : +span;
}

/** What the options do not say of one result's times. */
interface Given {
  readonly storedAt?: number | undefined;
  readonly staleAfter?: Lifetime | undefined;
  readonly expireAfter?: Lifetime | undefined;
  /** From 0 to 1: how much of `jitter` applies. */
  readonly jitterDraw?: number | undefined;
}

/** Throws if a lifetime function does, or returns nonsense. */
export function timesOf(settings: Settings, ok: boolean, result: unknown, call: Call, given: Given): Times {
  const {
    storedAt = Date.now(),
    staleAfter = ok ? settings.staleAfter : settings.errorStaleAfter,
    expireAfter = ok ? settings.expireAfter : settings.errorExpireAfter,
  } = given;
  const expiresAt = deadlineOf(expireAfter, storedAt, result, call);
  let staleAt = deadlineOf(staleAfter, storedAt, result, call);
  if (ok) staleAt = Math.min(staleAt, storedAt + settings.waitAfter);
  if (staleAt >= expiresAt) staleAt = Infinity;
  else if (settings.jitter && staleAt > storedAt) {
    staleAt -= Math.floor((staleAt - storedAt) * settings.jitter * (given.jitterDraw ?? Math.random()));
  }
  return { storedAt, staleAt, expiresAt };
}

export const asStale = (entry: NewEntry): NewEntry => ({ ...entry, staleAt: entry.storedAt });

/** Throws if `clone`, `tags` or `sizeOf` does, or returns nonsense. */
export function newEntryOf(settings: Settings, ok: boolean, result: unknown, call: Call, times: Times): NewEntry {
  // An error keeps its stack frames alive until `stack` has been read. The frames hold the caller's arguments and async
  // context, so we read it before the error is cached.
  if (!ok && times.expiresAt > times.storedAt) (result as Error | undefined)?.stack;
  return {
    ok,
    result: ok ? settings.clone(result) : result,
    given: result,
    storedAt: times.storedAt,
    staleAt: times.staleAt,
    expiresAt: times.expiresAt,
    tags: ok ? settings.tags?.(result, ...call.args) : undefined,
    size: ok && settings.sizeOf ? settings.sizeOf(result, ...call.args) : 0,
  };
}
