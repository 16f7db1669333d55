import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, inject, test } from 'vitest';
import { runInChromium } from './chromium.js';
import { bundle, here, run, tool } from './tools.js';

const { app } = inject('packed');

test.each([
  [`Node ${process.versions.node}`, process.execPath, ['import.js']],
  [`Node ${process.versions.node}`, process.execPath, ['require.cjs']],
  [`Node ${process.versions.node}`, process.execPath, ['--no-experimental-require-module', 'require.cjs']],
  ['Node 24', tool('node'), ['import.js']],
  ['Node 24', tool('node'), ['require.cjs']],
  ['Bun', tool('bun'), ['import.js']],
  ['Bun', tool('bun'), ['require.cjs']],
  ['Deno', tool('deno'), ['run', 'import.js']],
])('%s passes the smoke suite and exits (%#)', async (_, command, args) => {
  expect(await run(command, args, app)).toBe('passed');
});

test('headless Chromium passes the smoke suite, and keeps entries in IndexedDB across a reload', async () => {
  expect(await runInChromium(bundle(app, 'page.js'))).toBe('passed 1,2,2');
});

test("in Chromium, the manual's example for IndexedDB works, and prune frees a full localStorage", async () => {
  const [, example] = /### IndexedDB\n+```ts\n(.*?)```/s.exec(readFileSync(here('../../docs/kv.md'), 'utf8'));
  writeFileSync(join(app, 'example.js'), `${example}export { getUser, store, user };`);
  const { outputFiles } = buildSync({
    entryPoints: [join(app, 'storage-page.js')],
    nodePaths: [here('node_modules')],
    bundle: true,
    format: 'esm',
    write: false,
  });
  expect(JSON.parse(await runInChromium(outputFiles[0].text))).toEqual({
    example: { loadedIn: 1, pruned: 1 },
    // What is left is the application's own item, the epoch and the last record.
    local: { errors: ['QuotaExceededError'], prunedEarly: 0, hasPrunedAll: true, items: 3, theme: 'dark' },
  });
});
