// Long random runs on stacks of derived wrappers. `traffic.js` is the scenario, and `SOAK_SEED`, `SOAK_SEEDS` and
// `SOAK_STEPS` widen it as they do the soak of one wrapper.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { bundleLibrary } from '../bundle.js';
import { supervise } from '../supervisor.js';
import { drawPlan } from './plan.js';

const firstSeed = Number(process.env.SOAK_SEED || 1);
const seeds = Array.from({ length: Number(process.env.SOAK_SEEDS || 12) }, (_, index) => firstSeed + index);
const steps = Number(process.env.SOAK_STEPS || 800);

let bundle;

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'swr-memo-stacks-'));
  const exportsOf = (path) => `export * from ${JSON.stringify(resolve(path))};\n`;
  // The folder stands for a build, which has `derived`, the invariants and p-limit in its main module.
  const main = ['src/index.ts', 'src/addons/derived/index.ts', 'test/support/invariants.ts'].map(exportsOf);
  writeFileSync(join(folder, 'index.js'), `${main.join('')}export { default as pLimit } from 'p-limit';`);
  writeFileSync(join(folder, 'kv.js'), exportsOf('src/stores/kv/index.ts'));
  bundle = await bundleLibrary(folder, folder);
  return () => rmSync(folder, { recursive: true });
});

// The supervisor ends a run that makes no progress, so these tests need no time limit.
describe.concurrent('the promises hold through a stack of wrappers', { timeout: 0 }, () => {
  test.each(seeds)('with seed %i', async (seed) => {
    const top = await supervise({ scenario: 'stacks/traffic.js', bundle, plan: drawPlan(seed, steps) });
    expect(top.hits + top.staleHits + top.misses).toBeGreaterThan(steps / 4);
  });
});
