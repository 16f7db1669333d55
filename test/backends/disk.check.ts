import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, inject, test } from 'vitest';
import { run, tool } from '../packed/tools.js';

const SCRIPT = fileURLToPath(new URL('script.js', import.meta.url));

function openFolder(backend, node = process.execPath) {
  const folder = mkdtempSync(join(inject('packed').scratch, 'kv-'));
  const argsFor = (action) => [SCRIPT, backend, folder, action];
  return { folder, argsFor, script: async (action) => JSON.parse(await run(node, argsFor(action))) };
}
const loads = (count) => ({ isWhole: true, loads: count, errors: [] });

test.each([
  ['unstorage on disk', 'unstorage', process.execPath],
  ['Keyv 6 on SQLite, in Node 24', 'keyv', tool('node')],
])(
  '%s keeps 1,000 entries, and each kind of write, across restarts',
  async (_, backend, node) => {
    const { script } = openFolder(backend, node);
    expect([await script('read'), await script('read')]).toEqual([loads(1000), loads(0)]);
    for (const [write, outdated] of [
      ['invalidate', 1],
      ['invalidateTag', 100],
      ['clear', 1000],
    ]) {
      await script(write);
      expect(await script('read')).toEqual(loads(outdated));
    }
    await script('invalidateTag');
    expect([(await script('prune')).pruned, await script('read')]).toEqual([100, loads(100)]);
  },
  180_000,
);

test('a kill in the middle of a write costs a miss, and no more', async () => {
  const { folder, argsFor, script } = openFolder('unstorage');
  await script('read');
  const files = readdirSync(folder, { recursive: true })
    .filter((file) => file.includes('record'))
    .map((file) => join(folder, file));
  const hasTornFile = () =>
    files.some((file) => ((size) => size === 0 || (size > 1e5 && size < 4e6))(statSync(file).size));
  for (let tries = 0; !hasTornFile(); tries++) {
    expect(tries).toBeLessThan(50);
    const child = spawn(process.execPath, argsFor('churn'));
    await once(child.stdout, 'data');
    for (const end = Date.now() + 3000; !hasTornFile() && Date.now() < end; );
    child.kill('SIGKILL');
    await once(child, 'exit');
  }
  const { loads: missed, ...rest } = await script('read');
  expect([1, 2, 3, 4]).toContain(missed);
  expect(rest).toEqual({ isWhole: true, errors: [] });
  expect(await script('read')).toEqual(loads(0));
});

test('two processes that start at once on an empty directory keep all their records', async () => {
  const { argsFor, script } = openFolder('unstorage');
  const workers = ['even', 'odd'].map((half) => spawn(process.execPath, argsFor(half)));
  await Promise.all(workers.map(({ stdout }) => once(stdout, 'data')));
  for (const { stdin } of workers) stdin.end();
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  expect(await script('read')).toEqual(loads(0));
});
