import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import KeyvMemcache from '@keyv/memcache';
import { createCache } from 'cache-manager';
import { Keyv as Keyv6 } from 'keyv';
import { Keyv as Keyv5 } from 'keyv5';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadsOf, range, start } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'swr-memo-memcached-'));
let server;
let port;

beforeAll(async () => {
  // With the port -1, memcached takes a free one, and writes its number to this file.
  const file = join(folder, 'port');
  const env = { ...process.env, MEMCACHED_PORT_FILENAME: file };
  server = spawn('memcached', ['-l', '127.0.0.1', '-p', '-1', '-u', userInfo().username], { env });
  await once(server, 'spawn');
  await vi.waitUntil(() => existsSync(file), 30_000);
  port = /TCP INET: (\d+)/.exec(readFileSync(file, 'utf8'))[1];
});

afterAll(() => {
  server?.kill('SIGKILL');
  rmSync(folder, { recursive: true });
});

function connect() {
  const adapter = new KeyvMemcache(`127.0.0.1:${port}`, { timeout: 10, conntimeout: 10 });
  onTestFinished(() => adapter.client.close());
  return adapter;
}

describe.each([
  ['Keyv 5', () => new Keyv5({ store: connect() })],
  ['Keyv 6', () => new Keyv6({ store: connect() })],
  ['cache-manager', () => createCache({ stores: [new Keyv5({ store: connect() })] })],
])('%s on memcached', (_, open) => {
  test.each([undefined, '1h', '20d', '30d', '90d'])(
    'keeps tagged records and their invalidation across restarts, with expireAfter %s',
    async (expireAfter) => {
      await connect().clear();
      const restart = () => loadsOf(open(), range(100), { expireAfter });
      expect([await restart(), await restart()]).toEqual([100, 0]);
      await start(open()).cached.invalidateTag('tag1');
      expect([await restart(), await restart()]).toEqual([50, 0]);
    },
  );
});
