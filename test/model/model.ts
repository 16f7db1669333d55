// What a wrapper must do, written from the documentation and sharing no code with it: plain lists, no indexes.

import { RecoveryModel } from './recovery.js';

/** The durations of the options, in units of the feature `unit`. A larger unit brings the fixed limits into play. */
const DURATIONS = {
  ...{ staleAfter: 20, expireAfter: 70, errorStaleAfter: 10, errorExpireAfter: 40, retryDelay: 7 },
  ...{ firstPause: 8, longestPause: 20, pollEvery: 45, keepUsedWithin: 30 },
};
const DRAWN_DURATIONS = ['timeout', 'softTimeout', 'waitAfter', 'refreshCooldown', 'keepWarm'];

function timesOf({ unit = 1, ...features }) {
  const durations = [...Object.entries(DURATIONS), ...DRAWN_DURATIONS.map((name) => [name, features[name]])];
  return Object.fromEntries(durations.map(([name, duration]) => [name, duration && duration * unit]));
}

/** The least time between two refreshes of a key by `keepWarm`. */
const WARM_INTERVAL = 1000;
export const BACKGROUND_LIMIT = 30_000;

/** Whether `staleIfError` refuses the error, or the value that `isFailure` has named. */
export const isGone = (error) => (error.failure ?? error) === 'gone';

export class Model {
  now = 0;
  entries = new Map();
  flights = [];
  /** Every run of the function, in order. */
  attempts = [];
  /** The refreshes that wait for a slot of concurrency. */
  queue = [];
  timers = [];
  /** The refreshes of `keepWarm` that have been queued, until they are seen to have ended. */
  warmings = [];
  /** Every invalidated tag, in order. */
  invalidations = [];
  counts = {
    hits: 0,
    staleHits: 0,
    misses: 0,
    joined: 0,
    loads: 0,
    refreshes: 0,
    errors: 0,
    unkept: 0,
    storeErrors: 0,
  };
  handsOutCopies = false;
  /** Flights that hold a slot of maxLoads, and those that wait for one. */
  running = [];
  callersLine = [];
  refreshesLine = [];
  recovery = new RecoveryModel(this);
  /** What `keepWarm` plans for each key. */
  plans = new Map();
  /** The argument of each key that `keepWarm` goes on loading without a value. */
  missing = new Map();
  originVersion = 0;
  closed = false;
  /** Counts the loads and the calls of `set`, to tell which of two is newer. */
  sequence = 0;
  longestSuccess = 0;

  /** `breakTie(count, situation)` picks one of `count` timers whose order is the wrapper's to choose. */
  constructor(features, breakTie) {
    this.features = features;
    this.times = timesOf(features);
    this.breakTie = breakTie;
  }

  status(key) {
    const entry = this.entries.get(key);
    if (!entry || this.now >= entry.expiresAt) return 'missing';
    return this.now >= entry.staleAt ? 'stale' : 'fresh';
  }

  goodValue(key) {
    const entry = this.entries.get(key);
    return this.status(key) !== 'missing' && entry.answer.state === 'resolved' ? entry.answer : undefined;
  }

  after(delay, action) {
    const timer = { at: this.now + delay, action };
    this.timers.push(timer);
    return timer;
  }

  cancel(timer) {
    this.timers = this.timers.filter((other) => other !== timer);
  }

  /** The timers of one millisecond may fire in any order. */
  nextTimer(end) {
    const due = [...this.timers, ...this.warmTimers()].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
    const tied = due.filter(({ at }) => at === due[0].at);
    // Idle timers come every second. As ties, they would crowd out of the search the orders that matter.
    const orderMatters = tied.length > 1 && !tied.every(({ isIdle }) => isIdle);
    return tied[orderMatters ? this.breakTie(tied.length, this.situation()) : 0];
  }

  /** What the order of earlier timers may have changed. Leaving something out can fail a run, but cannot pass one. */
  situation() {
    const { now, counts, recovery, plans, entries, attempts, queue, callersLine, refreshesLine, flights, timers } =
      this;
    const keys = [attempts, queue, callersLine, refreshesLine].map((list) => list.map(({ key }) => key));
    const loads = flights.map(({ key, tries, timer }) => [key, tries, timers.includes(timer) && timer.at]);
    return JSON.stringify([
      now,
      counts,
      recovery.budgets,
      [...recovery.streaks],
      [...plans],
      [...entries],
      keys,
      loads,
      timers.map(({ at }) => at).sort(),
    ]);
  }

  warmTimers() {
    const planned = [...this.plans].filter(([, { warmsFrom }]) => warmsFrom !== undefined);
    return planned.map(([key, { warmsFrom }]) => ({
      at: Math.max(this.neededAt(key), warmsFrom, this.now),
      action: () => this.warm(key),
      isIdle: this.hasRefresh(key),
    }));
  }

  neededAt(key) {
    return this.entries.get(key)?.staleAt ?? 0;
  }

  holds(key) {
    return this.entries.has(key) || this.missing.has(key);
  }

  planWarming(key, warmedAt = this.plans.get(key)?.warmedAt) {
    if (!this.times.keepWarm || !this.holds(key)) this.plans.delete(key);
    else this.plans.set(key, { warmedAt, warmsFrom: (warmedAt ?? -Infinity) + WARM_INTERVAL });
  }

  argumentInUse(key) {
    const argument = this.entries.get(key)?.argument ?? this.missing.get(key);
    return this.times.keepWarm && this.now - argument.usedAt <= this.times.keepWarm ? argument : undefined;
  }

  /** A key that has a refresh already is looked at again a second later, and one that is backing off when it may load. */
  warm(key) {
    const { recovery } = this;
    const plan = this.plans.get(key);
    const argument = this.argumentInUse(key);
    const isFailing = recovery.streaks.has(key);
    plan.warmsFrom = undefined;
    if (!argument && this.missing.has(key)) this.forget(key);
    if (!argument) return;
    argument.isRepeated = true;
    if (this.isGivenUp(key) || (this.status(key) === 'missing' && !this.missing.has(key) && !isFailing)) return;
    const place = this.enqueue(key, argument);
    if (place) {
      plan.warmedAt = this.now;
      this.warmings.push(place);
    } else {
      plan.warmsFrom = Math.max(this.now + WARM_INTERVAL, recovery.retryAt(key));
      plan.isHeldBack = isFailing && !recovery.isPaused(key);
    }
  }

  /** The interval counts from the end of a refresh, or from when it was dropped. */
  endWarmings() {
    const isLive = (place) => this.queue.includes(place) || this.flights.includes(place.flight);
    for (const { key } of this.warmings.filter((place) => !isLive(place))) {
      this.planWarming(key, this.plans.get(key)?.warmedAt === undefined ? undefined : this.now);
    }
    this.warmings = this.warmings.filter(isLive);
  }

  isGivenUp(key) {
    return this.entries.get(key)?.answer.state === 'rejected' && !this.missing.has(key);
  }

  keepMissing(key, argument) {
    if (!this.times.keepWarm) return;
    if (!this.missing.has(key)) this.missing.set(key, argument);
    this.planWarming(key, this.now);
  }

  forget(key) {
    this.missing.delete(key);
    this.recovery.streaks.delete(key);
    this.planWarming(key);
  }

  advance(milliseconds) {
    const end = this.now + milliseconds;
    for (;;) {
      const timer = this.nextTimer(end);
      if (!timer) break;
      this.cancel(timer);
      this.now = timer.at;
      timer.action();
      this.drain();
    }
    this.now = end;
  }

  /** An `argument` stands for the caller's object, and counts the changes made to it. */
  use(key, argument) {
    argument.usedAt = this.now;
    if (this.entries.has(key)) this.entries.get(key).argument = argument;
    if (this.missing.has(key)) this.missing.set(key, argument);
    if (this.plans.get(key)?.warmsFrom === undefined) this.planWarming(key);
    if (this.features.version && this.knownVersion === undefined) {
      this.knownVersion = this.originVersion;
      this.pollIsDue = true;
    }
  }

  call(key, argument) {
    const caller = { state: 'pending' };
    if (this.closed) {
      this.attempts.push({ key, direct: caller, own: true, argument });
      return caller;
    }
    this.use(key, argument);
    const status = this.status(key);
    this.counts[{ fresh: 'hits', stale: 'staleHits', missing: 'misses' }[status]]++;
    const open = this.soundFlight(key);
    const { refreshesOnCall } = this.features;
    const patience = status === 'stale' && this.goodValue(key) && this.patienceFor(key);
    if (status === 'missing') {
      this.expire(key);
      this.load({ caller, key, argument, arrival: this.invalidations.length });
    } else if (patience && (open ? !this.recovery.isPaused(key) : this.hasRefresh(key) || this.recovery.admits(key))) {
      const waiter = { caller, key, argument, arrival: this.invalidations.length, soft: true };
      if (open) this.join(open, waiter);
      else this.start(key, true, argument, waiter);
      this.after(patience, () => {
        if (caller.state === 'pending' && waiter.soft) Object.assign(caller, this.goodValue(key));
      });
    } else {
      Object.assign(caller, this.entries.get(key).answer);
      if (status === 'stale' && (refreshesOnCall || this.recovery.streaks.has(key))) this.enqueue(key, argument);
    }
    return caller;
  }

  /** How long a call on a stale value waits for the refresh. */
  patienceFor(key) {
    const { storedAt } = this.entries.get(key);
    const { waitAfter, timeout, softTimeout } = this.times;
    if (this.now - storedAt >= waitAfter && !this.recovery.isHanging(key)) {
      return timeout ? Infinity : this.timeoutOf({ background: true }) * (this.features.retry + 1);
    }
    return this.features.refreshesOnCall && softTimeout;
  }

  refresh(key, argument) {
    if (this.closed) return this.call(key, argument);
    const caller = { state: 'pending' };
    this.use(key, argument);
    const entry = this.goodValue(key) && this.entries.get(key);
    const isCoolingDown = entry && this.now - entry.loadEndedAt < this.times.refreshCooldown;
    if (isCoolingDown && !this.soundFlight(key)) Object.assign(caller, entry.answer);
    else this.force({ caller, key, argument, arrival: this.invalidations.length, forces: true });
    return caller;
  }

  /** The caller of `refresh` never falls back on the cached value. */
  force(waiter) {
    const { key, argument } = waiter;
    const open = this.soundFlight(key);
    if (open) this.join(open, waiter);
    const flight = open ?? Object.assign(this.start(key, false, argument, waiter), { isForced: true });
    flight.distrustsValue = true;
  }

  openFlight(key) {
    return this.flights.find((flight) => flight.key === key && !flight.fenced && !flight.superseded);
  }

  /** The open flight, unless it has no limit and has outlasted that of the background. */
  soundFlight(key) {
    const flight = this.openFlight(key);
    // In a stream of updates that all hang, the age is that of the oldest load that may still be stored.
    const oldest = flight?.isUpdate ? this.flights.find((other) => other.key === key && !other.fenced) : flight;
    const isUnlimited = oldest && this.times.timeout === undefined && !oldest.background;
    return isUnlimited && this.now - oldest.startedAt >= this.timeoutOf({ background: true }) ? undefined : flight;
  }

  timeoutOf({ background }) {
    return this.times.timeout ?? (background ? Math.max(BACKGROUND_LIMIT, 2 * this.longestSuccess) : Infinity);
  }

  load(waiter) {
    const open = this.openFlight(waiter.key);
    if (!open) return this.start(waiter.key, false, waiter.argument, waiter);
    this.counts.joined++;
    this.join(open, waiter);
  }

  join(flight, waiter) {
    flight.waiters.push(waiter);
    if (!this.refreshesLine.includes(flight)) return;
    this.leave(flight);
    this.callersLine.push(flight);
  }

  hasRefresh(key) {
    return !!this.soundFlight(key) || this.queue.some((place) => place.key === key);
  }

  enqueue(key, argument) {
    if (this.hasRefresh(key) || !this.recovery.admits(key)) return;
    this.queue.push({ key, argument });
    return this.queue.at(-1);
  }

  dequeue(key) {
    this.queue = this.queue.filter((place) => place.key !== key);
  }

  /** What happens once the caller's own code has yielded. */
  drain() {
    if (this.pollIsDue) this.after(this.times.pollEvery, () => this.poll());
    this.pollIsDue = false;
    while (this.queue.length && this.flights.filter((flight) => flight.hasSlot).length < this.features.concurrency) {
      const place = this.queue.shift();
      const status = this.status(place.key);
      if (status === 'fresh' || (status === 'missing' && !(this.times.keepWarm && this.holds(place.key)))) continue;
      place.flight = this.start(place.key, true, place.argument);
      place.flight.hasSlot = true;
    }
    this.endWarmings();
  }

  poll() {
    if (this.closed) return;
    this.pollIsDue = true;
    if (this.knownVersion === this.originVersion) return;
    this.knownVersion = this.originVersion;
    for (const flight of this.flights) {
      flight.superseded = true;
      flight.isOfOldVersion ||= flight.isUpdate && !flight.isOvertaken && !this.entries.has(flight.key);
    }
    for (const [key, { argument }] of [...this.entries]) {
      if (this.goodValue(key) && this.now - argument.usedAt <= this.times.keepUsedWithin) {
        argument.isRepeated = true;
        this.markStale(key);
        this.enqueue(key, argument);
      } else this.invalidate(key);
    }
  }

  start(key, background, argument, waiter) {
    const since = this.invalidations.length;
    const flight = { key, background, argument, waiters: waiter ? [waiter] : [], since, tries: 0 };
    Object.assign(flight, { order: ++this.sequence, startedAt: this.now, superseded: false, fenced: false });
    this.supersede(key);
    this.dequeue(key);
    this.flights.push(flight);
    this.enter(flight);
    return flight;
  }

  enter(flight) {
    if (this.running.length < this.features.maxLoads) return this.attempt(flight);
    (this.isAwaited(flight) ? this.callersLine : this.refreshesLine).push(flight);
    flight.timer = this.after(this.timeoutOf(flight), () => {
      this.leave(flight);
      this.end(flight, { state: 'rejected', error: 'timeout' });
    });
  }

  leave(flight) {
    for (const list of ['running', 'callersLine', 'refreshesLine'])
      this[list] = this[list].filter((other) => other !== flight);
  }

  admitNext() {
    while (this.running.length < this.features.maxLoads && this.callersLine.length + this.refreshesLine.length) {
      const flight = this.callersLine.shift() ?? this.refreshesLine.shift();
      this.cancel(flight.timer);
      this.attempt(flight);
    }
  }

  attempt(flight) {
    this.running.push(flight);
    if (!flight.hasRun) this.counts.loads++;
    if (!flight.hasRun && flight.background) this.counts.refreshes++;
    flight.hasRun = true;
    const { key, argument } = flight;
    const own = !this.features.objects || (!this.handsOutCopies && !argument.changes);
    if (own && this.features.objects === 'filled in') argument.changes++;
    const attempt = { key, flight, own, argument, changes: argument.changes, startedAt: this.now };
    flight.tries++;
    this.attempts.push(attempt);
    const expire = () => this.settle(attempt, { state: 'rejected', error: 'timeout' });
    flight.timer = this.after(this.timeoutOf(flight), expire);
  }

  isAwaited(flight) {
    return flight.waiters.some(({ caller }) => caller.state === 'pending');
  }

  settle(attempt, answer) {
    const { flight, direct, settled } = attempt;
    attempt.settled = true;
    if (settled) return;
    if (direct) Object.assign(direct, answer);
    if (!this.flights.includes(flight)) return;
    this.cancel(flight.timer);
    const failed = answer.state === 'rejected';
    if (!failed) this.longestSuccess = Math.max(this.longestSuccess, this.now - attempt.startedAt);
    const wanted = !flight.fenced || this.isAwaited(flight);
    const inDoubt = answer.error !== 'timeout' && attempt.own && attempt.argument.changes !== attempt.changes;
    this.handsOutCopies ||= inDoubt;
    const retries = failed && flight.tries <= this.features.retry && wanted;
    if (retries) flight.timer = this.after(this.times.retryDelay, () => this.enter(flight));
    this.leave(flight);
    this.admitNext();
    if (retries) return;
    if (inDoubt && wanted) {
      flight.tries--;
      this.enter(flight);
    } else this.end(flight, answer);
  }

  /** Whether one of the invalidations from `from` to `to` may have meant the answer. */
  isOutdated(answer, from, to) {
    return this.invalidations.slice(from, to).some((tag) => answer.state === 'rejected' || tag === answer.value.tag);
  }

  end(flight, answer) {
    const failed = answer.state === 'rejected';
    if (failed) this.counts.errors++;
    else {
      this.recovery.succeeded();
      for (const [key, { isHeldBack }] of this.plans) if (isHeldBack) this.planWarming(key);
    }
    if (!flight.fenced) this.commit(flight, answer, this.isOutdated(answer, flight.since));
    if (this.entries.has(flight.key)) this.entries.get(flight.key).loadEndedAt = this.now;
    this.flights = this.flights.filter((other) => other !== flight);
    for (const waiter of flight.waiters.filter(({ caller }) => caller.state === 'pending')) {
      const late = this.isOutdated(answer, flight.since, waiter.arrival);
      if (late && waiter.forces) {
        this.force(waiter);
        continue;
      }
      const cached = (late || (failed && waiter.soft)) && this.goodValue(flight.key);
      if (late && !waiter.soft) this.counts.joined--;
      waiter.soft = false;
      if (late && !cached) this.load(waiter);
      else Object.assign(waiter.caller, cached || answer);
    }
    if (failed || !flight.isOfOldVersion) return;
    flight.argument.isRepeated = true;
    if (this.holds(flight.key)) this.enqueue(flight.key, flight.argument);
  }

  commit(flight, answer, outdated) {
    const { key, superseded } = flight;
    if (this.closed) return;
    if (answer.state === 'resolved') {
      // What outdates a value outdates the older ones too.
      if (outdated) this.removeOlder(flight);
      else if (!superseded || flight.isUpdate || this.entries.has(key)) {
        this.store(flight, answer, superseded ? 0 : this.times.staleAfter, this.times.expireAfter);
      }
      if (!superseded) this.forget(key);
      return;
    }
    if (isGone(answer.error)) this.removeOlder(flight);
    if (this.goodValue(key) && (flight.isUpdate || flight.distrustsValue)) this.makeStale(key);
    if (!this.goodValue(key) && !outdated && !superseded) {
      if (this.features.cachedErrors)
        this.store(flight, answer, this.times.errorStaleAfter, this.times.errorExpireAfter);
      else this.expire(key);
    }
    this.noteFailure(flight, answer);
  }

  noteFailure({ key, argument, background, isUpdate, isForced, startedAt }, { error }) {
    if (isGone(error) || this.recovery.streaks.get(key)?.isBroken) this.missing.delete(key);
    else if (!this.goodValue(key)) this.keepMissing(key, argument);
    if (!this.holds(key)) this.forget(key);
    const entry = this.entries.get(key);
    const isRefresh = background || ((isUpdate || isForced) && this.status(key) === 'stale');
    if (!this.missing.has(key) && !(entry && isRefresh)) return;
    const isSlow = error === 'timeout' || this.now - startedAt > 1000;
    this.recovery.failed(key, entry?.staleTime || this.times.staleAfter, isSlow);
  }

  /** A result never replaces that of a newer load. */
  fenceOlder({ key, order }) {
    for (const flight of this.flights) flight.fenced ||= flight.key === key && flight.order < order;
  }

  removeOlder(flight) {
    this.fenceOlder(flight);
    this.remove(flight.key);
  }

  store({ key, argument, order }, answer, staleAfter, expireAfter) {
    this.fenceOlder({ key, order });
    for (const flight of this.flights) flight.isOvertaken ||= flight.key === key && flight.order < order;
    // The callers of a first load use the key until it ends. A refresh by `version` or `keepWarm` has no caller.
    if (!this.entries.has(key) && !argument.isRepeated) argument.usedAt = this.now;
    const entry = { argument, ...this.entries.get(key), answer, staleTime: staleAfter };
    const times = { storedAt: this.now, staleAt: this.now + staleAfter, expiresAt: this.now + expireAfter };
    this.entries.set(key, { ...entry, ...times });
    if (answer.state === 'resolved') this.forget(key);
    this.planWarming(key);
  }

  remove(key) {
    if (!this.entries.delete(key)) return;
    this.dequeue(key);
    this.forget(key);
  }

  /** A warm key stays warm if it expires while it waits for a new value. */
  expire(key) {
    const streak = this.recovery.streaks.get(key);
    const isWaiting = streak || this.queue.some((place) => place.key === key);
    const argument = this.entries.has(key) && isWaiting && !this.isGivenUp(key) && this.argumentInUse(key);
    if (!argument) return this.remove(key);
    if (streak) streak.isBroken = false;
    this.entries.delete(key);
    this.dequeue(key);
    this.keepMissing(key, argument);
  }

  evict(key) {
    if (this.status(key) === 'missing') this.expire(key);
    else this.remove(key);
  }

  fence(key) {
    for (const flight of this.flights) flight.fenced ||= flight.key === key;
    this.dequeue(key);
  }

  supersede(key) {
    for (const flight of this.flights) flight.superseded ||= flight.key === key;
  }

  update(key, argument) {
    if (this.closed) return this.call(key, argument);
    const caller = { state: 'pending' };
    this.use(key, argument);
    this.start(key, false, argument, { caller, key, arrival: 0 }).isUpdate = true;
    return caller;
  }

  set(key, value, argument) {
    if (this.closed) return;
    this.use(key, argument);
    this.fence(key);
    this.forget(key);
    this.store(
      { key, argument, order: ++this.sequence },
      { state: 'resolved', value },
      this.times.staleAfter,
      this.times.expireAfter,
    );
  }

  invalidate(key) {
    this.fence(key);
    this.remove(key);
    this.forget(key);
  }

  invalidateTag(tag) {
    const tagged = [...this.entries].filter(
      ([, { answer }]) => answer.state === 'rejected' || answer.value.tag === tag,
    );
    for (const [key] of tagged) this.invalidate(key);
    for (const key of [...this.missing.keys()]) this.invalidate(key);
    this.invalidations.push(tag);
  }

  markStale(key) {
    this.supersede(key);
    this.makeStale(key);
    if (this.recovery.streaks.has(key)) this.recovery.streaks.get(key).failedAt = -Infinity;
  }

  makeStale(key) {
    const entry = this.entries.get(key);
    if (!entry) return;
    entry.staleAt = entry.storedAt;
    this.planWarming(key);
  }

  clear() {
    for (const flight of this.flights) flight.fenced = true;
    for (const key of [...this.entries.keys()]) this.remove(key);
    for (const key of [...this.missing.keys()]) this.invalidate(key);
  }

  gc() {
    const expired = [...this.entries.keys()].filter((key) => this.status(key) === 'missing');
    for (const key of expired) this.expire(key);
    return expired.length;
  }

  close() {
    this.closed = true;
    this.clear();
    for (const flight of this.flights.filter((other) => !this.isAwaited(other))) {
      this.cancel(flight.timer);
      this.leave(flight);
      this.flights = this.flights.filter((other) => other !== flight);
    }
    this.admitNext();
  }
}
