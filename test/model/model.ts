// What a wrapper must do, written from the documentation and sharing no code with it: plain lists, no indexes.

export const STALE_AFTER = 20;
export const EXPIRE_AFTER = 70;
export const ERROR_STALE_AFTER = 10;
export const ERROR_EXPIRE_AFTER = 40;
export const RETRY_DELAY = 7;
export const BACKOFF = { initial: 8, max: 20 };
export const POLL_EVERY = 45;
export const KEEP_USED_WITHIN = 30;

export class Model {
  now = 0;
  entries = new Map();
  flights = [];
  /** Every run of the function, in order. */
  attempts = [];
  /** Places in line. One that was given up is taken by the next refresh. */
  queue = [];
  vacated = [];
  timers = [];
  counts = { hits: 0, staleHits: 0, misses: 0, joined: 0, loads: 0, refreshes: 0, errors: 0 };
  originVersion = 0;
  closed = false;

  constructor(features) {
    this.features = features;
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

  advance(milliseconds) {
    const end = this.now + milliseconds;
    for (;;) {
      const [timer] = this.timers.filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      if (!timer) break;
      this.cancel(timer);
      this.now = timer.at;
      timer.action();
      this.drain();
    }
    this.now = end;
  }

  use(key) {
    if (this.entries.has(key)) this.entries.get(key).usedAt = this.now;
    if (this.features.version && this.knownVersion === undefined) {
      this.knownVersion = this.originVersion;
      this.pollIsDue = true;
    }
  }

  call(key) {
    const caller = { state: 'pending' };
    if (this.closed) {
      this.attempts.push({ key, direct: caller });
      return caller;
    }
    this.use(key);
    const status = this.status(key);
    this.counts[{ fresh: 'hits', stale: 'staleHits', missing: 'misses' }[status]]++;
    const open = this.flights.findLast((flight) => flight.key === key && !flight.fenced && !flight.deadTags.length);
    if (status === 'missing') {
      this.remove(key);
      if (open) this.counts.joined++;
      (open ?? this.start(key, false)).callers.push(caller);
    } else if (status === 'stale' && this.features.softTimeout && this.goodValue(key) && !this.isPaused(key)) {
      const flight = open ?? this.start(key, true);
      flight.callers.push(caller);
      flight.softCallers.push(caller);
      this.after(this.features.softTimeout, () => {
        if (caller.state === 'pending') Object.assign(caller, this.goodValue(key));
      });
    } else {
      Object.assign(caller, this.entries.get(key).answer);
      if (status === 'stale') this.enqueue(key);
    }
    return caller;
  }

  isPaused(key) {
    const { failures, failedAt } = this.entries.get(key);
    const pause = Math.min(BACKOFF.initial * 2 ** (failures - 2), BACKOFF.max);
    return this.features.backoff && failures >= 2 && this.now < failedAt + pause;
  }

  enqueue(key) {
    const running = this.flights.some((flight) => flight.key === key && !flight.fenced);
    if (running || this.isPaused(key) || this.queue.some((place) => place.key === key)) return;
    const place = this.vacated.findLast((other) => other.key === undefined && this.queue.includes(other));
    if (place) place.key = key;
    else this.queue.push({ key });
  }

  dequeue(key) {
    for (const place of this.queue.filter((other) => other.key === key)) {
      place.key = undefined;
      this.vacated.push(place);
    }
  }

  /** What happens once the caller's own code has yielded. */
  drain() {
    if (this.pollIsDue) this.after(POLL_EVERY, () => this.poll());
    this.pollIsDue = false;
    while (this.queue.length && this.flights.filter((flight) => flight.hasSlot).length < this.features.concurrency) {
      const { key } = this.queue.shift();
      if (this.status(key) === 'stale') this.start(key, true).hasSlot = true;
    }
  }

  poll() {
    if (this.closed) return;
    this.pollIsDue = true;
    if (this.knownVersion === this.originVersion) return;
    this.knownVersion = this.originVersion;
    for (const flight of this.flights) flight.fenced = true;
    for (const [key, { usedAt }] of [...this.entries]) {
      if (this.goodValue(key) && this.now - usedAt <= KEEP_USED_WITHIN) {
        this.markStale(key);
        this.enqueue(key);
      } else this.remove(key);
    }
  }

  start(key, background) {
    const flight = { key, background, callers: [], softCallers: [], deadTags: [], fenced: false, tries: 0 };
    this.dequeue(key);
    this.flights.push(flight);
    this.counts.loads++;
    if (background) this.counts.refreshes++;
    this.attempt(flight);
    return flight;
  }

  attempt(flight) {
    const attempt = { key: flight.key, flight };
    flight.tries++;
    this.attempts.push(attempt);
    if (this.features.timeout) {
      flight.timer = this.after(this.features.timeout, () =>
        this.settle(attempt, { state: 'rejected', error: 'timeout' }),
      );
    }
  }

  isAwaited(flight) {
    return flight.callers.some((caller) => caller.state === 'pending');
  }

  settle(attempt, answer) {
    const { flight, direct, settled } = attempt;
    attempt.settled = true;
    if (settled) return;
    if (direct) Object.assign(direct, answer);
    if (!this.flights.includes(flight)) return;
    this.cancel(flight.timer);
    const failed = answer.state === 'rejected';
    if (failed && flight.tries <= this.features.retry && (!flight.fenced || this.isAwaited(flight))) {
      flight.timer = this.after(RETRY_DELAY, () => this.attempt(flight));
      return;
    }
    if (failed) this.counts.errors++;
    if (!flight.fenced) this.commit(flight, answer);
    for (const older of this.flights.slice(0, this.flights.indexOf(flight))) older.fenced ||= older.key === flight.key;
    this.flights = this.flights.filter((other) => other !== flight);
    for (const caller of flight.callers.filter(({ state }) => state === 'pending')) {
      Object.assign(caller, (failed && flight.softCallers.includes(caller) && this.goodValue(flight.key)) || answer);
    }
  }

  commit({ key, background, deadTags }, answer) {
    if (answer.state === 'resolved') {
      if (!deadTags.includes(answer.value.tag)) this.store(key, answer, STALE_AFTER, EXPIRE_AFTER);
      return;
    }
    if (answer.error === 'gone') this.remove(key);
    if (!this.goodValue(key) && !deadTags.length) {
      if (this.features.cachedErrors) this.store(key, answer, ERROR_STALE_AFTER, ERROR_EXPIRE_AFTER);
      else this.remove(key);
    }
    const entry = this.entries.get(key);
    if (background && entry) Object.assign(entry, { failures: entry.failures + 1, failedAt: this.now });
  }

  store(key, answer, staleAfter, expireAfter) {
    const entry = { usedAt: this.now, failures: 0, ...this.entries.get(key), answer };
    if (answer.state === 'resolved') entry.failures = 0;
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

  update(key) {
    if (this.closed) return this.call(key);
    const caller = { state: 'pending' };
    this.use(key);
    this.fence(key);
    this.start(key, false).callers.push(caller);
    return caller;
  }

  set(key, value) {
    if (this.closed) return;
    this.use(key);
    this.fence(key);
    this.store(key, { state: 'resolved', value }, STALE_AFTER, EXPIRE_AFTER);
  }

  invalidate(key) {
    this.fence(key);
    this.remove(key);
  }

  invalidateTag(tag) {
    const tagged = [...this.entries].filter(([, { answer }]) => answer.value?.tag === tag);
    for (const [key] of tagged) this.invalidate(key);
    for (const flight of this.flights) flight.deadTags.push(tag);
  }

  markStale(key) {
    this.fence(key);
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
      this.flights = this.flights.filter((other) => other !== flight);
    }
  }
}
