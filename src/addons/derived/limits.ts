import type { Key } from '../../api/options.js';
import type { Core } from '../../core/core.js';
import type { NewEntry } from '../../core/entries/new-entry.js';
import type { Outcome } from '../../core/flights/outcome.js';
import { staleTimeOf } from '../../core/recovery/rules.js';
import type { Result } from './graph.js';

/** The answer to a read. `isRenewed` says that a stale value is new all the same: this round has loaded it. */
export type Reading = Outcome & { readonly isRenewed?: boolean };

/**
 * What the answers of an attempt's reads allow for its result. Deadlines need no link in the graph: the result takes
 * the earliest stale time and the earliest expiry of what it has read.
 */
export class Limits {
  staleAt = Infinity;
  expiresAt = Infinity;
  /** Like `staleAt`, but without the values that are failing. */
  renewAt = Infinity;
  /** How long the most short-lived of those values is fresh in all. */
  staleTime = Infinity;
  hasAnswer = false;
  /** A read has taken a stale value in place of a new one. */
  hasFallback = false;
  hasUnkeptValue = false;
  hasUnkeptError = false;

  /** `source` is the wrapper that has answered for the key. */
  add(reading: Reading, { settings, table, recovery }: Core, key: Key): void {
    const { ok, times, status, isRenewed, provenance } = reading;
    const usableUntil = 'usableUntil' in reading ? reading.usableUntil : Infinity;
    this.staleAt = Math.min(this.staleAt, times?.staleAt ?? Infinity);
    this.expiresAt = Math.min(this.expiresAt, times?.expiresAt ?? usableUntil);
    const renewAt = recovery.streakOf(key) ? (provenance as Result | undefined)?.renewAt : times?.staleAt;
    this.renewAt = Math.min(this.renewAt, renewAt ?? Infinity);
    const slot = table.find(key);
    this.staleTime = Math.min(this.staleTime, (slot && table.freshFor(slot)) || staleTimeOf(0, settings.staleAfter));
    this.hasAnswer = true;
    this.hasFallback ||= status === 'stale' && !isRenewed;
    this.hasUnkeptValue ||= !times && ok;
    this.hasUnkeptError ||= !times && !ok;
  }

  /** The attempt has done without an answer. What it has made instead must not stay fresh for ever. */
  addUnanswered(): void {
    this.staleAt = 0;
    this.hasAnswer = this.hasFallback = true;
  }

  /** The entry within these limits, or `undefined` if the old value has to stay, as it does after an error below. */
  applyTo(own: NewEntry, isMarkedStale: boolean): NewEntry | undefined {
    if (this.hasUnkeptError) return undefined;
    // An entry that has expired replaces the old value with nothing.
    const expiresAt = this.hasUnkeptValue ? 0 : Math.min(own.expiresAt, this.expiresAt);
    const staleAt = isMarkedStale ? own.storedAt : Math.max(Math.min(own.staleAt, this.staleAt), own.storedAt);
    return { ...own, staleAt: staleAt < expiresAt ? staleAt : Infinity, expiresAt };
  }
}
