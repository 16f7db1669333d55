import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { here, run, vitest } from './support.js';

const page = readFileSync(here('../../docs/testing.md'), 'utf8');
const recipes = [...page.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
const usesVitest = (code) => code.includes("from 'vitest'");

function generate(files) {
  rmSync(here('testing/generated'), { recursive: true, force: true });
  mkdirSync(here('testing/generated'));
  for (const [name, code] of files) writeFileSync(here(`testing/generated/${name}`), code);
}

test('the recipes for Vitest pass as they are written', { timeout: 180_000 }, async () => {
  generate(recipes.filter(usesVitest).map((code, index) => [`recipe-${index + 1}.spec.ts`, code]));
  expect(await vitest(here('testing'), 'generated')).toMatchObject({ numFailedTests: 0, numPassedTests: 8 });
});

test('the recipe for sinon and node:test passes as it is written', async () => {
  const [script, ...others] = recipes.filter((code) => !usesVitest(code));
  generate([['stubs.mts', `import '../context.ts';\n${script}\nconsole.log('passed');`]]);
  expect(others).toEqual([]);
  expect(await run(here('../../node_modules/.bin/tsx'), ['generated/stubs.mts'], here('testing'))).toBe('passed');
});
