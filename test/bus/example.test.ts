import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('in the cluster example, one worker invalidates and all four load the new price', async () => {
  const { stdout, stderr } = await promisify(execFile)('npm', ['run', '--silent', 'cluster']);
  const each = (text) => [1, 2, 3, 4].map((id) => `worker ${id}: tea costs ${text}`);
  expect(stdout.trim().split(/\n+/)).toEqual([
    ...each('3 (miss)'),
    ...each('3 (fresh)'),
    'worker 1: changes the price, and invalidates',
    ...each('4 (miss)'),
  ]);
  expect(stderr).not.toContain('swr-memo');
}, 60_000);
