import { check, note } from './report.js';

/** The longest that a result can be on its way through the store, between the origin and the cache. */
const STORE_DELAY = 300;
/** The least time that a load has in the background, without `timeout`. */
export const BACKGROUND_LIMIT = 30_000;

/**
 * Every result of the origin and of `set`, and what the writes since have meant for it. The history does not predict
 * what the cache holds. It says whether a result may be served, which is true for any eviction and any schedule.
 *
 * A `tick` orders the events within one millisecond.
 */
export class History {
  results = [];
  /** The results that no write has outdated, by id. */
  current = new Map();
  lastTick = 0;
  /** The ids whose loads have been superseded since the wrapper last had no load. `undefined` stands for all. */
  superseded = new Set();
  /** The calls of `update` and `refresh` that have yet to return. */
  forcing = new Set();

  constructor(plan, clock) {
    this.plan = plan;
    this.clock = clock;
    this.storeDelay = plan.store ? STORE_DELAY : 0;
    this.restedAt = clock.now;
    // With these, the function may run well after its load began, so the origin does not see the order of the loads.
    this.hasLateAttempts = ['retry', 'maxLoads', 'batch', 'store', 'changeRate', 'fillsDefaults'].some(
      (name) => plan[name],
    );
  }

  /** The wrapper has no load, neither running nor waiting. */
  rest() {
    this.superseded.clear();
    this.restedAt = this.clock.now;
  }

  mayHaveOutlasted() {
    return this.clock.now - this.restedAt >= BACKGROUND_LIMIT;
  }

  tick() {
    return ++this.lastTick;
  }

  /** Adds a result whose load begins now. */
  begin(id, traits) {
    const result = { ...traits, id, serial: this.results.length, beganTick: this.tick(), beganAt: this.clock.now };
    result.mayBeStale = this.hasLateAttempts && (this.superseded.has(id) || this.superseded.has(undefined));
    result.endedTick = result.outdatedTick = Infinity;
    this.results.push(result);
    this.current.set(id, (this.current.get(id) ?? new Set()).add(result));
    return result;
  }

  /** The result's lifetimes count from now. */
  end(result, { staleAfter, expireAfter }) {
    const { now } = this.clock;
    result.endedTick = this.tick();
    result.endedAt = now;
    // A refresh supersedes a load that has outlasted the limit.
    result.mayBeStale ||= this.hasLateAttempts ? this.mayHaveOutlasted() : now - result.beganAt >= BACKGROUND_LIMIT;
    result.expiresAt = now + expireAfter;
    const freshFor = Math.min(staleAfter, (result.ok && this.plan.waitAfter) || Infinity);
    result.staleAt = freshFor < expireAfter ? now + freshFor : Infinity;
  }

  /** The current results of one id, or of all. */
  currentOf(id) {
    return id === undefined ? [...this.current.values()].flatMap((set) => [...set]) : [...(this.current.get(id) ?? [])];
  }

  /** No call that begins from now on may get these results. */
  outdate(results) {
    const tick = this.tick();
    for (const result of results) {
      result.outdatedTick = tick;
      this.current.get(result.id).delete(result);
    }
  }

  /** The running loads of one id, or of all, may still be stored, but only as stale. */
  supersede(id) {
    this.superseded.add(id);
    for (const result of this.currentOf(id)) {
      if (result.endedTick === Infinity) result.isMarkedStale = true;
      else if (this.plan.store && this.clock.now <= result.endedAt + this.storeDelay) result.mayBeStale = true;
    }
  }

  /** An error has no tags, so any tag may have meant it. */
  outdateTag(tag) {
    if (this.plan.tags) this.outdate(this.currentOf().filter(({ ok, tags }) => !ok || tags.includes(tag)));
  }

  markStale(id) {
    this.supersede(id);
    for (const result of this.currentOf(id)) result.isMarkedStale = true;
  }

  /** An `update` or `refresh` that fails leaves the value stale. */
  force(call, hasFailed) {
    this.forcing.add(call);
    hasFailed.then((failed) => {
      this.forcing.delete(call);
      if (failed) for (const result of this.currentOf(call.id)) result.mayBeStale = true;
    });
  }

  allowStale() {
    this.superseded.add(undefined);
    for (const result of this.currentOf()) result.mayBeStale = true;
  }

  /** Checks a result that a caller has just been given. */
  checkAnswer(result, call) {
    const { id } = call;
    const subject = `result ${result.serial}`;
    note(id, `call ${call.tick} gets ${subject}`);
    check(result.id === id, `promise 3: a call got ${subject}, which is for id ${result.id}`, id);
    if (result.hasChangedArguments) {
      const isOwn = this.plan.key && result.args[0] === call.args[0];
      check(isOwn, `promise 3: a call got ${subject}, whose arguments changed during its load`, id);
    }
    check(call.tick < result.outdatedTick, `promise 2: a call got ${subject}, which a write had outdated`, id);

    // A caller who waits for a load gets its result, however short the result's life is.
    const isInStore = this.plan.store && call.status !== 'fresh' && call.time <= result.endedAt + this.storeDelay;
    if (call.tick < result.endedTick || isInStore) return;
    // A store is read at some moment between the call and its answer.
    const servedAt = this.plan.store && call.status === 'miss' ? call.time : this.clock.now;
    check(servedAt < result.expiresAt, `promise 1: a call got ${subject} after it had expired`, id);
  }

  /** Checks a result that the cache holds now. */
  checkEntry(result, entry) {
    const { id } = result;
    const { now } = this.clock;
    const { jitter = 0 } = this.plan;
    const subject = `the cache holds result ${result.serial}`;
    check(!result.hasChangedArguments, `promise 3: ${subject}, whose arguments changed during its load`, id);
    check(result.outdatedTick === Infinity, `promise 2: ${subject}, which a write has outdated`, id);
    check(now < result.expiresAt, `promise 1: ${subject}, which has expired`, id);
    check(entry.expiresAt === result.expiresAt, `${subject} with the wrong expiry`, id);

    if (now >= result.staleAt || result.isMarkedStale) {
      check(entry.status === 'stale', `${subject} as fresh, but it is stale`, id);
    } else if (!result.mayBeStale && ![...this.forcing].some((call) => call.id === id)) {
      const earliest = result.endedAt + (result.staleAt - result.endedAt) * (1 - jitter);
      check(entry.status === 'fresh' || now >= earliest, `${subject} as stale, but it is fresh`, id);
    }
  }
}
