// Long random runs on simulated time. `traffic.js` and `steady.js` are the two scenarios, and each runs in a worker.
//
//   SOAK_SEED     the first seed
//   SOAK_SEEDS    how many seeds to run
//   SOAK_STEPS    how many steps each seed takes
//   SOAK_MINUTES  how many simulated minutes the steady traffic lasts: 1440 for a day
//   SOAK_BUILD    the `dist` folder of another build, to test in place of the source

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { bundleLibrary } from './bundle.js';
import { drawPlan, withKnownOptions } from './plan.js';
import { supervise } from './supervisor.js';

function countFrom(name, fallback) {
  const count = Number(process.env[name] || fallback);
  if (Number.isInteger(count) && count > 0) return count;
  throw new RangeError(`${name} must be a whole number from 1; got ${process.env[name]}`);
}

const firstSeed = countFrom('SOAK_SEED', 1);
const seeds = Array.from({ length: countFrom('SOAK_SEEDS', 8) }, (_, index) => firstSeed + index);
const steps = countFrom('SOAK_STEPS', 1500);
const minutes = countFrom('SOAK_MINUTES', 15);

let folder;
let bundle;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'swr-memo-soak-'));
  bundle = await bundleLibrary(folder, process.env.SOAK_BUILD);
  return () => rmSync(folder, { recursive: true });
});

// The supervisor ends a run that makes no progress, so these tests need no time limit.
describe.concurrent('the promises hold', { timeout: 0 }, () => {
  test.each(seeds)('under random options and traffic, with seed %i', async (seed) => {
    const drawn = drawPlan(seed, steps);
    const plan = process.env.SOAK_BUILD ? withKnownOptions(drawn, await import(bundle)) : drawn;
    const totals = await supervise({ scenario: 'traffic.js', bundle, plan });
    expect(totals.hits + totals.staleHits + totals.misses).toBeGreaterThan(steps / 2);
  });

  test(`under steady traffic on 100,000 keys, for ${minutes} minutes`, async () => {
    const stats = await supervise({ scenario: 'steady.js', bundle, plan: { seed: firstSeed, minutes } });
    expect(stats.hits + stats.misses).toBe(minutes * 60 * 500);
    expect(stats.hits).toBeGreaterThan(stats.misses);
    expect(stats.evictions).toBeGreaterThan(0);
  });
});

describe('a run fails with its seed and options, and does not hang,', () => {
  const plan = { ...drawPlan(7, 100), batch: undefined, store: undefined, onCall: undefined, tenants: 1 };
  function runWith(fault, frozenAfterSeconds) {
    const source = `
      import * as library from ${JSON.stringify(bundle)};
      export const { withSignal } = library;
      export const swr = (fn, options) => Object.assign(${fault}, real = library.swr(fn, options));
      let real;`;
    const faulty = `data:text/javascript,${encodeURIComponent(source)}`;
    return supervise({ scenario: 'traffic.js', bundle: faulty, plan, frozenAfterSeconds });
  }

  test('if a call loops for ever', async () => {
    await expect(runWith('() => { for (;;); }', 2)).rejects.toThrow(/^Seed 7: the process froze.*maxEntries/s);
  });

  test('if a call never returns', async () => {
    const run = runWith('(...args) => real(...args).then(() => new Promise(() => {}))');
    await expect(run).rejects.toThrow(/^Seed 7: .*never returned.*maxEntries/s);
  });
});
