import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { hasRedis, startRedis } from '../redis/support/server.js';

const example = (path) => ['--import', 'tsx', `examples/${path}`];
const run = (args, env) => promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } });

test('the demo goes through every state, and exits', async () => {
  const { stdout } = await run(example('demo.ts'));
  const rows = stdout.trim().split('\n').slice(3);
  expect(rows.map((row) => /^.{36}(.+?) +[\d.]+ ms +(\d+)$/.exec(row).slice(1).join(' after '))).toEqual([
    'report 1 (miss) after 1',
    'report 1 (fresh) after 1',
    'report 1 (stale) after 2',
    'report 2 (fresh) after 2',
    'report 2 (stale) after 3',
    'report 2 (stale) after 4',
    'Error: HTTP 503 after 5',
    'report 6 (miss) after 6',
  ]);
});

test('the restart example loads in its first run alone', async () => {
  const CACHE_FOLDER = mkdtempSync(join(tmpdir(), 'swr-memo-example-'));
  onTestFinished(() => rmSync(CACHE_FOLDER, { recursive: true }));
  const first = (await run(example('restart.ts'), { CACHE_FOLDER })).stdout;
  const second = (await run(example('restart.ts'), { CACHE_FOLDER })).stdout;
  expect(first).toContain('building');
  expect(second.startsWith(/got the report of \S+/.exec(first)[0])).toBe(true);
});

test('the range proxy starts a server of its own', async () => {
  const proxy = spawn(process.execPath, [...example('range/main.ts'), '--port', '0']);
  onTestFinished(() => proxy.kill());
  const [url] = /http:[^']+/.exec(await once(proxy.stdout, 'data'));
  expect(await (await fetch(url)).text()).toBe('web1\nweb2\nweb3\n');
});

test('the range proxy has --help, and names a bad argument', async () => {
  const main = example('range/main.ts');
  expect((await run([...main, '--help'])).stdout).toContain('--servers');
  await expect(run([...main, '--servers', 'http://127.0.0.1/'])).rejects.toThrow('a server must be host:port');
});

test.skipIf(!hasRedis)('the fleet example loads once for four processes', async () => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const { stdout } = await run(example('fleet.ts'), { REDIS_URL: `redis://127.0.0.1:${server.port}` });
  expect([stdout.match(/loads user/g).length, stdout.match(/got what/g).length]).toEqual([1, 4]);
});
