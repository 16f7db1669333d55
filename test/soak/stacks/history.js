import { check, note } from '../report.js';

/** The longest that a result can be on its way through a store, between the function and the cache. */
const STORE_DELAY = 300;

/** The result, and every result that went into it, through all layers. */
export function partsOf(result) {
  return [result, ...result.inputs.flatMap(partsOf)];
}

const nameOf = ({ serial, layer, id }) => `result ${serial} of ${layer.name}(${id})`;

/**
 * Every result of every layer, what it was made from, and what the writes since have meant for it. The history does not
 * predict what a wrapper holds. It says whether a result may be served: only if each of its parts may.
 *
 * A `tick` orders the events within one millisecond.
 */
export class History {
  results = [];
  /** The results that no write has outdated. */
  current = new Set();
  lastTick = 0;

  tick() {
    return ++this.lastTick;
  }

  /** Adds a result whose load begins now. */
  begin(layer, id, tags) {
    const result = { serial: this.results.length, layer, id, tags, inputs: [], beganTick: this.tick() };
    result.beganAt = Date.now();
    result.outdatedTick = result.staleAt = result.expiresAt = Infinity;
    this.results.push(result);
    this.current.add(result);
    note(undefined, `${nameOf(result)} begins`);
    return result;
  }

  /** The result's lifetimes count from now. */
  end(result, { staleAfter, expireAfter }) {
    const now = Date.now();
    Object.assign(result, { staleAfter, expireAfter, endedAt: now });
    result.expiresAt = now + expireAfter;
    if (staleAfter < expireAfter) result.staleAt = Math.min(result.staleAt, now + staleAfter);
    const inputs = result.inputs.map(({ serial }) => serial);
    note(
      undefined,
      `${nameOf(result)} ${result.hasFailed ? 'fails' : 'ends'}, from [${inputs}], ${staleAfter}/${expireAfter} ms`,
    );
  }

  /** The layer's current results, for one id or for all. */
  currentOf(layer, id) {
    return [...this.current].filter((result) => result.layer === layer && (id === undefined || result.id === id));
  }

  /** No call that begins from now on may get these results, or anything made from them. */
  outdate(results) {
    const tick = this.tick();
    for (const result of results) if (this.current.delete(result)) result.outdatedTick = tick;
  }

  markStale(results) {
    for (const result of results) result.staleAt = Math.min(result.staleAt, Date.now());
  }

  /** Checks a result that a caller has just been given. */
  checkAnswer(result, call) {
    const subject = `call ${call.tick} got ${nameOf(result)}`;
    check(result.layer === call.layer && result.id === call.id, `promise 3: ${subject}`);
    // The wrapper learns of the function's end a few promise steps later, and a call may come in between.
    const hasWaited = call.time <= result.endedAt + (result.layer.plan.store ? STORE_DELAY : 0);
    for (const part of partsOf(result)) {
      check(call.tick < part.outdatedTick, `promise 2: ${subject}, though a write had outdated ${nameOf(part)}`);
      // Those who wait for a load share its result, even if that is not to be kept.
      const isLive = call.time < part.expiresAt || (hasWaited && !part.expireAfter);
      check(isLive, `promise 1: ${subject}, though ${nameOf(part)} had expired`);
    }
  }

  /** Checks a result that its wrapper holds now. */
  checkEntry(result, entry) {
    const subject = `the cache holds ${nameOf(result)}`;
    for (const part of partsOf(result)) {
      check(part.outdatedTick === Infinity, `promise 2: ${subject}, though a write has outdated ${nameOf(part)}`);
      check(entry.expiresAt <= part.expiresAt, `promise 1: ${subject} beyond the expiry of ${nameOf(part)}`);
      check(entry.status === 'stale' || Date.now() < part.staleAt, `${subject} as fresh, but ${nameOf(part)} is stale`);
    }
  }
}
