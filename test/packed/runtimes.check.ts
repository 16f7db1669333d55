import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { buildSync } from 'esbuild';
import { expect, inject, onTestFinished, test } from 'vitest';
import { bundle, here, run, serve, tool } from './tools.js';

const { scratch, app } = inject('packed');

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

/** Runs a script in a page of headless Chromium, and resolves with what it posts to `/result`. */
async function runInChromium(script) {
  let report;
  const result = new Promise((resolve) => {
    report = resolve;
  });
  const site = await serve((request, response) => {
    if (request.url === '/result') report(text(request));
    response.setHeader('Content-Type', request.url === '/page.js' ? 'text/javascript' : 'text/html');
    response.end(request.url === '/page.js' ? script : '<script type="module" src="/page.js"></script>');
  });
  const browser = spawn(
    process.env.CHROMIUM ?? 'chromium',
    [
      ...['--headless', '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync'],
      ...['--disable-background-networking', '--disable-component-update'],
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      `--user-data-dir=${mkdtempSync(join(scratch, 'chromium-'))}`,
      `http://${site.address}/`,
    ],
    { stdio: 'ignore' },
  );
  onTestFinished(async () => {
    site.stop();
    if (browser.kill()) await once(browser, 'exit');
  });
  await once(browser, 'spawn');
  return result;
}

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
