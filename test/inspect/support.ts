import { allCaches, swr } from 'swr-memo';
import { inspect } from 'swr-memo/inspect';
import { onTestFinished, vi } from 'vitest';
import { delay } from '../support/origin.js';

export { seededRandom, zipf } from '../../bench/support/traffic.js';

/** An inspector that ends with the test, as all wrappers do. */
export function open(options?) {
  const inspector = inspect(options);
  onTestFinished(() => {
    inspector.close();
    return allCaches.close();
  });
  return inspector;
}

/** Passes simulated time. It lets promises settle without a turn of the event loop, which would be far slower. */
export async function pass(milliseconds) {
  vi.advanceTimersByTime(milliseconds);
  for (let step = 0; step < 12; step++) await undefined;
}

/**
 * Makes a wrapper, and calls it `calls` times, `gap` milliseconds apart. No call waits for the one before.
 *
 * `keys` makes the function that gives each call's key, so that every run of a scenario has the same traffic.
 * `writes` likewise makes a function that runs before each call, and `perRun` makes options that have state.
 * By default, each load gives a new value.
 */
export async function play(scenario, options = {}) {
  const { keys, calls, gap = 10, latency = 0, writes, wrap = (fn) => fn, settle = () => pass(0) } = scenario;
  let version = 0;
  const { value = () => version++, call = (cached, key) => cached(key) } = scenario;
  const load = async (key) => {
    if (latency) await delay(latency);
    return value(key);
  };
  const cached = swr(wrap(load), {
    name: 'played',
    onError() {},
    ...scenario.options,
    ...scenario.perRun?.(),
    ...options,
  });
  const [keyAt, write] = [keys(), writes?.()];
  for (let index = 0; index < calls; index++) {
    write?.(cached, index);
    call(cached, keyAt(index));
    await settle();
    await pass(gap);
  }
  return cached;
}

/** The row of a scenario that was played under an inspector. */
export async function rowOf(scenario) {
  const inspector = open();
  const cached = await play(scenario);
  const row = inspector.report().find(({ name }) => name === 'played');
  inspector.close();
  await cached.close();
  return row;
}

/** What really happens with these options, while nothing watches. */
export async function realRun(scenario, options) {
  let staleWaits = 0;
  // A stale hit that memory answers is settled before any time has passed.
  async function call(cached, key) {
    const [{ staleHits }, calledAt] = [cached.stats(), Date.now()];
    const reply = cached(key);
    if (cached.stats().staleHits === staleHits) return;
    staleWaits++;
    await reply.catch(() => {});
    if (Date.now() === calledAt) staleWaits--;
  }
  const mayWait = scenario.options?.waitAfter || scenario.options?.softTimeout;
  const cached = await play(mayWait ? { ...scenario, call } : scenario, options);
  const { misses, loads } = cached.stats();
  const { calls, gap = 10 } = scenario;
  const hitRate = 1 - (misses + staleWaits) / calls;
  await cached.close();
  return { hitRate, loadsPerHour: loads / ((calls * gap) / 3_600_000) };
}

/** The worst error of each prediction against real runs: in the hit rate, and as a share of the loads. */
export async function errorsOf(scenario) {
  const { sizes, lifetimes } = await rowOf(scenario);
  const option = scenario.options.staleAfter ? 'staleAfter' : 'expireAfter';
  const errors = { sizes: sizes && 0, lifetimes: lifetimes && 0 };
  for (const { maxEntries, hitRate } of sizes ?? []) {
    const real = await realRun(scenario, { maxEntries });
    errors.sizes = Math.max(errors.sizes, Math.abs(hitRate - real.hitRate));
  }
  for (const { lifetime, loadsPerHour } of lifetimes ?? []) {
    const real = await realRun(scenario, { [option]: lifetime });
    errors.lifetimes = Math.max(errors.lifetimes, Math.abs(loadsPerHour / real.loadsPerHour - 1));
  }
  return errors;
}
