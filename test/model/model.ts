// What a wrapper must do, written from the documentation and sharing no code with it: plain lists, no indexes.

export const STALE_AFTER = 20;
export const EXPIRE_AFTER = 70;
export const ERROR_STALE_AFTER = 10;
export const ERROR_EXPIRE_AFTER = 40;
export const RETRY_DELAY = 7;
export const BACKOFF = { initial: 8, max: 20 };
export const POLL_EVERY = 45;
export const KEEP_USED_WITHIN = 30;
export const BACKGROUND_LIMIT = 30_000;

export class Model {
  now = 0;
  entries = new Map();
  flights = [];
  /** Every run of the function, in order. */
  attempts = [];
  /** The refreshes that wait for a slot of concurrency. */
  queue = [];
  timers = [];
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
  successes = 0;
  /** In thousandths of a repeat. */
  budget = { left: 10_000, at: 0 };
  denials = 0;
  originVersion = 0;
  closed = false;
  /** Counts the loads and the calls of `set`, to tell which of two is newer. */
  sequence = 0;
  longestSuccess = 0;

  /** `breakTie(count)` picks one of `count` timers whose order is the wrapper's to choose. */
  constructor(features, breakTie) {
    this.features = features;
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
    const due = this.timers.filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
    const tied = due.filter(({ at }) => at === due[0].at);
    return tied[tied.length > 1 ? this.breakTie(tied.length) : 0];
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
    const { softTimeout, refreshesOnCall } = this.features;
    const waitsSoftly = status === 'stale' && softTimeout && refreshesOnCall && this.goodValue(key);
    if (status === 'missing') {
      this.remove(key);
      this.load({ caller, key, argument, arrival: this.invalidations.length });
    } else if (waitsSoftly && (open ? !this.isPaused(key) : this.admits(key))) {
      const waiter = { caller, key, argument, arrival: this.invalidations.length, soft: true };
      if (open) this.join(open, waiter);
      else this.start(key, true, argument, waiter);
      this.after(softTimeout, () => {
        if (caller.state === 'pending' && waiter.soft) Object.assign(caller, this.goodValue(key));
      });
    } else {
      Object.assign(caller, this.entries.get(key).answer);
      if (status === 'stale' && (refreshesOnCall || this.entries.get(key).isFailing)) this.enqueue(key, argument);
    }
    return caller;
  }

  openFlight(key) {
    return this.flights.find((flight) => flight.key === key && !flight.fenced && !flight.superseded);
  }

  /** The open flight, unless it has no limit and has outlasted that of the background. */
  soundFlight(key) {
    const flight = this.openFlight(key);
    // In a stream of updates that all hang, the age is that of the oldest load that may still be stored.
    const oldest = flight?.isUpdate ? this.flights.find((other) => other.key === key && !other.fenced) : flight;
    const isUnlimited = oldest && this.features.timeout === undefined && !oldest.background;
    return isUnlimited && this.now - oldest.startedAt >= this.timeoutOf({ background: true }) ? undefined : flight;
  }

  timeoutOf({ background }) {
    return this.features.timeout ?? (background ? Math.max(BACKGROUND_LIMIT, 2 * this.longestSuccess) : Infinity);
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

  failing() {
    return [...this.entries.values()].filter(({ isFailing }) => isFailing);
  }

  admits(key) {
    const entry = this.entries.get(key);
    if (!this.features.backoff || !entry.failures) return true;
    if (this.isPaused(key)) return false;
    const failing = this.failing();
    if (failing.length === 1 || entry.successes < this.successes) return true;
    if (this.now - entry.failedAt >= failing.length * 1000) return true;
    const { left, at } = this.budget;
    const available = Math.min(left + this.now - at, 10_000);
    const admitted = available >= 1000;
    this.budget = { left: available - (admitted ? 1000 : 0), at: this.now };
    if (!admitted) this.denials++;
    return admitted;
  }

  isPaused(key) {
    const { failures, failedAt } = this.entries.get(key);
    const pause = Math.min(BACKOFF.initial * 2 ** (failures - 2), BACKOFF.max);
    return this.features.backoff && failures >= 2 && this.now < failedAt + pause;
  }

  enqueue(key, argument) {
    if (this.soundFlight(key) || this.queue.some((place) => place.key === key) || !this.admits(key)) return;
    this.queue.push({ key, argument });
  }

  dequeue(key) {
    this.queue = this.queue.filter((place) => place.key !== key);
  }

  /** What happens once the caller's own code has yielded. */
  drain() {
    if (this.pollIsDue) this.after(POLL_EVERY, () => this.poll());
    this.pollIsDue = false;
    while (this.queue.length && this.flights.filter((flight) => flight.hasSlot).length < this.features.concurrency) {
      const { key, argument } = this.queue.shift();
      if (this.status(key) === 'stale') this.start(key, true, argument).hasSlot = true;
    }
  }

  poll() {
    if (this.closed) return;
    this.pollIsDue = true;
    if (this.knownVersion === this.originVersion) return;
    this.knownVersion = this.originVersion;
    for (const flight of this.flights) flight.superseded = true;
    for (const [key, { argument }] of [...this.entries]) {
      if (this.goodValue(key) && this.now - argument.usedAt <= KEEP_USED_WITHIN) {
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
    if (retries) flight.timer = this.after(RETRY_DELAY, () => this.enter(flight));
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
      this.successes++;
      this.budget = { left: 10_000, at: this.now };
    }
    if (!flight.fenced) this.commit(flight, answer, this.isOutdated(answer, flight.since));
    this.flights = this.flights.filter((other) => other !== flight);
    for (const waiter of flight.waiters.filter(({ caller }) => caller.state === 'pending')) {
      const late = this.isOutdated(answer, flight.since, waiter.arrival);
      const cached = (late || (failed && waiter.soft)) && this.goodValue(flight.key);
      if (late && !waiter.soft) this.counts.joined--;
      waiter.soft = false;
      if (late && !cached) this.load(waiter);
      else Object.assign(waiter.caller, cached || answer);
    }
  }

  commit(flight, answer, outdated) {
    const { key, background, superseded } = flight;
    if (this.closed) return;
    if (answer.state === 'resolved') {
      // What outdates a value outdates the older ones too.
      if (outdated) this.removeOlder(flight);
      else if (!superseded || flight.isUpdate || this.entries.has(key)) {
        this.store(flight, answer, superseded ? 0 : STALE_AFTER, EXPIRE_AFTER);
      }
      return;
    }
    if (answer.error === 'gone') this.removeOlder(flight);
    if (!this.goodValue(key) && !outdated && !superseded) {
      if (this.features.cachedErrors) this.store(flight, answer, ERROR_STALE_AFTER, ERROR_EXPIRE_AFTER);
      else this.remove(key);
    }
    const entry = this.entries.get(key);
    // An update of a stale entry takes the place of its refresh.
    const isRefresh = background || (flight.isUpdate && this.status(key) === 'stale');
    if (!isRefresh || !entry) return;
    const failures = entry.failures + 1;
    Object.assign(entry, { isFailing: true, failures, failedAt: this.now, successes: this.successes });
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
    // The callers of a first load use the key until it ends. A version's refresh has no caller.
    if (!this.entries.has(key) && !argument.isRepeated) argument.usedAt = this.now;
    const entry = { argument, failures: 0, ...this.entries.get(key), answer };
    if (answer.state === 'resolved') Object.assign(entry, { isFailing: false, failures: 0 });
    const times = { storedAt: this.now, staleAt: this.now + staleAfter, expiresAt: this.now + expireAfter };
    this.entries.set(key, { ...entry, ...times });
  }

  remove(key) {
    if (this.entries.delete(key)) this.dequeue(key);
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
    this.store({ key, argument, order: ++this.sequence }, { state: 'resolved', value }, STALE_AFTER, EXPIRE_AFTER);
  }

  invalidate(key) {
    this.fence(key);
    this.remove(key);
  }

  invalidateTag(tag) {
    const tagged = [...this.entries].filter(
      ([, { answer }]) => answer.state === 'rejected' || answer.value.tag === tag,
    );
    for (const [key] of tagged) this.invalidate(key);
    this.invalidations.push(tag);
  }

  markStale(key) {
    this.supersede(key);
    const entry = this.entries.get(key);
    if (entry) Object.assign(entry, { staleAt: entry.storedAt, failures: 0 });
  }

  clear() {
    for (const flight of this.flights) flight.fenced = true;
    for (const key of [...this.entries.keys()]) this.remove(key);
  }

  gc() {
    const expired = [...this.entries.keys()].filter((key) => this.status(key) === 'missing');
    for (const key of expired) this.remove(key);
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
