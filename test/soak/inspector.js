import { check, fail } from './report.js';

/** Looks at what one wrapper holds, and checks it against the history and the bounds. */
export class Inspector {
  /** The good value that each id was last seen with. */
  lastSeen = new Map();
  /** Until this time, a load that has ended may replace or remove the id's value. */
  unsettledUntil = new Map();
  /** The serial of the newest value that each id has been seen with. */
  newest = new Map();
  userFunctionCalls = 0;

  constructor(world, client) {
    Object.assign(this, world, { client });
  }

  peek(id) {
    const entry = this.args.asTenantOf(id, () => this.client.wrapper.peek(...this.args.of(id)));
    if (entry?.ok) check(this.values.fits(entry.value, id), `promise 3: peek gave ${JSON.stringify(entry.value)}`, id);
    const result = entry && this.checkEntry(entry, id);
    this.checkValueStayed(id, entry, result);
    return entry;
  }

  /** Returns the entry's result, if that can be told. */
  checkEntry(entry, id) {
    check(!this.client.isClosed, 'a closed wrapper holds an entry', id);
    check(this.clock.now < entry.expiresAt, 'promise 1: an expired entry is shown', id);
    check(!(entry.ok && this.values.isFailure(entry.value)), 'a failure is held as a good value', id);
    const result = entry.ok ? this.values.resultOfValue(entry.value) : this.resultOfError(entry.error, id);
    if (result) this.history.checkEntry(result, entry);
    if (result?.ok) this.checkOrder(result);
    if (entry.ok) this.removals.checkHeld(entry.value, id ?? result?.id);
    return result;
  }

  /** A superseded load never replaces the result of a newer one. */
  checkOrder({ id, serial }) {
    if (this.history.hasLateAttempts) return;
    check(!(serial < this.newest.get(id)), `result ${serial} has come after result ${this.newest.get(id)}`, id);
    this.newest.set(id, serial);
  }

  resultOfError(error, id) {
    const results = this.values.resultsOf(error);
    check(results || error?.name === 'TimeoutError', `the cache holds an error that no load gave: ${error?.stack}`, id);
    if (!results || id === undefined) return undefined;
    check(results.has(id), "promise 3: the cache holds another id's error", id);
    return results.get(id);
  }

  /** Promise 4: a good value goes only by expiry, eviction, a write, a newer value or `staleIfError`. */
  checkValueStayed(id, entry, result) {
    const { now } = this.clock;
    const { evictions } = this.client.wrapper.stats();
    const seen = this.lastSeen.get(id);
    this.lastSeen.delete(id);
    if (entry?.ok) {
      // A value of an old version is dropped if it cannot be loaded again.
      const mayGo = this.plan.staleIfError === false || (this.plan.version && entry.status === 'stale');
      if (result && !mayGo && !(now <= this.unsettledUntil.get(id))) this.lastSeen.set(id, { result, evictions });
    } else if (seen && !this.client.isClosed) {
      const { expiresAt, outdatedTick, serial } = seen.result;
      const hasReason = now >= expiresAt || outdatedTick < Infinity || evictions > seen.evictions;
      check(hasReason, `promise 4: result ${serial} ${entry ? 'gave way to an error' : 'vanished'}`, id);
    }
  }

  loadEnds({ id, ok, isFatal }) {
    if (ok || (isFatal && this.plan.staleIfError)) {
      this.lastSeen.delete(id);
      this.unsettledUntil.set(id, this.clock.now + this.history.storeDelay);
    } else {
      this.peek(id);
      this.clock.after(0, () => this.peek(id));
    }
  }

  forgetValues() {
    this.lastSeen.clear();
  }

  noteRest() {
    const { active, queued } = this.client.wrapper.stats();
    if (!active && !queued) this.history.rest();
  }

  /** The checks that are cheap enough for every step. */
  checkBounds() {
    const { plan, client } = this;
    const { entries, active, queued, failing = 0 } = client.wrapper.stats();
    const missing = plan.keepWarm && !client.isClosed ? 100 : 0;
    check(entries <= (client.isClosed ? 0 : plan.maxEntries), `promise 7: the cache has ${entries} entries`);
    check(active >= 0 && queued >= 0, `stats has ${active} active and ${queued} queued loads`);
    check(failing <= entries + missing, `stats has ${failing} failing keys, but ${entries} entries`);
    // Only refreshes queue here, and each belongs to an entry or to a key that stays warm without one.
    if (!plan.maxLoads && !plan.batch)
      check(queued <= plan.maxEntries + missing, `promise 7: ${queued} refreshes are queued`);
  }

  checkAllEntries() {
    let size = 0;
    const ids = new Set();
    for (const entry of this.client.wrapper.entries()) {
      const result = this.checkEntry(entry);
      if (entry.ok) size += this.values.traitsOf(entry.value).size;
      if (!result) continue;
      check(!ids.has(result.id), 'an id has two entries', result.id);
      ids.add(result.id);
    }
    check(!(size > this.plan.maxSize), `promise 7: the entries weigh ${size}`);
    this.checkStructures();
  }

  /** Promise 6: only a timer that someone waits for holds the process open. */
  checkQuiet() {
    const { client, plan } = this;
    const { active, queued } = client.wrapper.stats();
    // An operation of a store is awaited by `close`, so its timer holds the process open too.
    if (client.pending.size || client.hasDroppedCalls || (plan.store && (active + queued || plan.version))) return;
    const holding = this.clock.libraryTimeouts().filter((timer) => timer.holdsProcess);
    check(!holding.length, `promise 6: nobody waits, but a timer holds the process open: ${holding[0]?.callback}`);
  }

  checkStructures() {
    try {
      this.library.checkInvariants?.(this.client.wrapper);
    } catch (error) {
      fail(`a structure is broken: ${error.message}`);
    }
  }

  /** No user function runs in the middle of a change to the table, so the structures are whole inside one. */
  maybeCheckStructures() {
    if (++this.userFunctionCalls % (this.plan.maxEntries * 2 + 1) === 0) this.checkStructures();
  }
}
