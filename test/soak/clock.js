import { AsyncResource } from 'node:async_hooks';
import { check } from './report.js';

const realSetImmediate = setImmediate;
const MAX_TIMERS_IN_AN_INSTANT = 100_000;

/** Resolves once every promise callback that can run has run. */
export const flushPromises = () => new Promise((resolve) => realSetImmediate(resolve));

class SimulatedTimer {
  holdsProcess = true;
  // A real timer runs in the async context that set it.
  context = new AsyncResource('SimulatedTimer');

  constructor(callback, dueAt, kind) {
    this.callback = callback;
    this.dueAt = dueAt;
    this.kind = kind;
  }

  ref() {
    this.holdsProcess = true;
    return this;
  }

  unref() {
    this.holdsProcess = false;
    return this;
  }
}

/** Simulated time. It passes only in `advance`, and promise callbacks run after each timer, as they do in Node. */
export class Clock {
  now = Date.UTC(2030, 0, 1);
  /** The next timer is the last. */
  timers = [];

  /** Replaces the globals. This comes before the library is imported, since a module may keep what it finds. */
  install() {
    Date.now = () => this.now;
    globalThis.setTimeout = (callback, delay) => this.add(callback, Math.max(Math.ceil(delay) || 1, 1), 'timeout');
    globalThis.setImmediate = (callback) => this.add(callback, 0, 'immediate');
    globalThis.clearTimeout = globalThis.clearImmediate = (timer) => {
      const index = this.timers.lastIndexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
    };
  }

  /** Sets a timer of the test's own. */
  after(delay, callback) {
    this.add(callback, delay, 'test');
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  libraryTimeouts() {
    return this.timers.filter(({ kind }) => kind === 'timeout');
  }

  async advance(duration) {
    const end = this.now + duration;
    let firedInThisInstant = 0;
    await flushPromises();
    while (this.timers.at(-1)?.dueAt <= end) {
      const { callback, dueAt, context } = this.timers.pop();
      if (dueAt > this.now) firedInThisInstant = 0;
      check(++firedInThisInstant < MAX_TIMERS_IN_AN_INSTANT, 'timers set each other without end');
      this.now = dueAt;
      context.runInAsyncScope(callback);
      await flushPromises();
    }
    this.now = end;
  }

  /** Advances from timer to timer until `isDone()`. Returns false if `limit` milliseconds are not enough. */
  async advanceUntil(isDone, limit) {
    const end = this.now + limit;
    await this.advance(0);
    while (!isDone() && this.timers.at(-1)?.dueAt <= end) await this.advance(this.timers.at(-1).dueAt - this.now);
    return isDone();
  }

  add(callback, delay, kind) {
    const timer = new SimulatedTimer(callback, this.now + delay, kind);
    this.timers.splice(this.timers.findLastIndex(({ dueAt }) => dueAt > timer.dueAt) + 1, 0, timer);
    return timer;
  }
}
