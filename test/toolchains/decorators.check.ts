import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { here, shell, writeFiles } from './support.js';

const manual = readFileSync(here('../../docs/methods.md'), 'utf8');
const examples = [...manual.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
const decorator = examples[0];
const field = examples.find((code) => code.includes('get = swr('));

const USE = `
  let loads = 0;
  async function fetchUser(_id: number) {
    return ++loads;
  }
  async function saveUser(_user: object) {}

  const users = new Users();
  const answers = [await users.get(1), await users.get(1), await new Users().get(1)];
  await users.rename(1, 'Ada');
  console.log('answers:', ...answers.map(String), String(await users.get(1)));
`;

const COMMANDS = {
  tsc: 'tsc && node out/users.js',
  Vite: 'vite build --ssr users.ts --outDir out && node out/users.js',
  // Vitest's cache of modules does not notice a change of tsconfig.json.
  Vitest: 'vitest run --no-fsModuleCache --reporter=default',
  Node: 'node users.ts',
};

function runWith(tool, example, settings) {
  const folder = here('generated');
  const compilerOptions = { strict: true, module: 'nodenext', target: 'esnext', outDir: 'out', ...settings };
  writeFiles(folder, {
    'tsconfig.json': { compilerOptions, include: ['users.ts'] },
    'vite.config.js': 'export default {};',
    'users.ts': example + USE,
    'users.spec.js': "import { test } from 'vitest';\ntest('runs', () => import('./users.ts'));",
  });
  return shell(`(${COMMANDS[tool]}) 2>&1`, folder);
}

describe("the manual's decorator", () => {
  test.each([
    ['tsc', { target: 'es2022' }],
    ['tsc', { experimentalDecorators: true }],
    ['Vite', { experimentalDecorators: true }],
    ['Vitest', { experimentalDecorators: true }],
  ])('runs under %s with %j', async (tool, settings) => {
    expect(await runWith(tool, decorator, settings)).toContain('answers: 1 1 2 3');
  });

  // Once a tool passes without a setting, the manual can drop its row.
  test.each(Object.keys(COMMANDS))('is a syntax error under %s with no setting', async (tool) => {
    await expect(runWith(tool, decorator)).rejects.toThrow('SyntaxError');
  });
});

test.each(Object.keys(COMMANDS))("the manual's field runs under %s with no setting", async (tool) => {
  expect(await runWith(tool, field)).toContain('answers: 1 1 2 3');
});
