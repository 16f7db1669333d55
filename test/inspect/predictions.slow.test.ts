import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { useFakeTime } from '../support/origin.js';
import { scenarios } from './scenarios.js';
import { errorsOf } from './support.js';

useFakeTime();

const all = scenarios(Number(process.env.INSPECT_SCALE ?? 10));

// INSPECT_TRACES lists gzipped files with one key a line, separated by commas.
for (const path of process.env.INSPECT_TRACES?.split(',') ?? []) {
  const trace = gunzipSync(readFileSync(path)).toString().trim().split('\n');
  const base = { keys: () => (index) => trace[index], calls: trace.length };
  for (const maxEntries of [500, 2000, 10_000])
    all[`${path}, ${maxEntries} entries`] = { ...base, options: { maxEntries } };
  all[`${path}, with lifetimes`] = { ...base, options: { maxEntries: 2000, staleAfter: 10_000, expireAfter: 300_000 } };
}

test.for(Object.keys(all))(
  'a thinned sample predicts real runs: %s',
  { timeout: 600_000 },
  async (name, { annotate }) => {
    const { sizes, lifetimes } = await errorsOf(all[name]);
    await annotate(`worst errors: ${sizes?.toFixed(4)} in hit rate, ${lifetimes?.toFixed(4)} of the loads`);
    expect(sizes).toBeLessThan(0.03);
    if (all[name].options.staleAfter || all[name].options.expireAfter) expect(lifetimes).toBeLessThan(0.15);
  },
);
