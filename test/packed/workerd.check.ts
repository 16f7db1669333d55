import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, inject, test, vi } from 'vitest';
import { serveKv } from './kv-service.js';
import { bundle, serve, tool } from './tools.js';

const { app } = inject('packed');
const loads = new Map();
const ports = new Map();
let version = 1;
let origin;
let kv;
let workerd;

beforeAll(async () => {
  // Answers after 200 ms, long after a request that did not wait has ended, with how often the key was asked for.
  origin = await serve(({ url }, response) => {
    const count = (loads.get(url) ?? 0) + 1;
    loads.set(url, count);
    setTimeout(() => response.end(`${url === '/version' ? version : count}`), 200);
  });
  kv = await serveKv();
  writeFileSync(join(app, 'worker.bundle.js'), bundle(app, 'worker.js'));
  writeFileSync(join(app, 'derived.bundle.js'), bundle(app, 'derived-worker.js', ['node:async_hooks']));
  writeFileSync(
    join(app, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "origin", external = (address = "${origin.address}", http = ())),
        (name = "kv", external = (address = "${kv.address}", http = ())),
        (name = "main", worker = (
          modules = [(name = "worker", esModule = embed "worker.bundle.js")],
          compatibilityDate = "2025-09-01",
          bindings = [(name = "KV", kvNamespace = "kv"), (name = "COUNTER", durableObjectNamespace = "Counter")],
          durableObjectNamespaces = [(className = "Counter", uniqueKey = "counter")],
          durableObjectStorage = (inMemory = void),
          globalOutbound = "origin")),
        (name = "derived", worker = (
          modules = [(name = "worker", esModule = embed "derived.bundle.js")],
          compatibilityDate = "2025-09-01",
          compatibilityFlags = ["nodejs_als"],
          globalOutbound = "origin")),
      ],
      sockets = [
        (name = "main", address = "127.0.0.1:0", http = (), service = "main"),
        (name = "derived", address = "127.0.0.1:0", http = (), service = "derived"),
      ]);`,
  );
  workerd = spawn(tool('workerd'), ['serve', '--control-fd=3', 'config.capnp'], {
    cwd: app,
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  for await (const line of createInterface(workerd.stdio[3])) {
    const { socket, port } = JSON.parse(line);
    if (ports.set(socket, port).size === 2) break;
  }
});

afterAll(() => {
  workerd?.kill('SIGKILL');
  origin?.stop();
  kv?.stop();
});

const asking = (worker) => async (path, signal) =>
  (await fetch(`http://127.0.0.1:${ports.get(worker)}/${path}`, { signal })).text();
const ask = asking('main');
const becomes = (path, value) => vi.waitFor(async () => expect(await ask(path)).toBe(value), 5000);

test('workerd passes the smoke suite', async () => {
  expect(await ask('smoke')).toBe('passed');
});

test('concurrent requests share one load', async () => {
  for (const name of ['kept', 'limited', 'bare']) {
    expect(await Promise.all([1, 2, 3].map(() => ask(`get/${name}/shared-${name}`)))).toEqual(['1', '1', '1']);
  }
});

test('refreshes finish through waitUntil after their requests have ended, queued ones too', async () => {
  const keys = ['a', 'b', 'c'];
  for (const key of keys) await ask(`get/kept/${key}`);
  for (const round of [1, 2]) {
    for (const key of keys) expect(await ask(`get/kept/${key}`)).toBe(`${round}`);
    for (const key of keys) await becomes(`peek/kept/${key}`, `${round + 1}`);
  }
});

test('with waitUntil, a load outlives a request that ends or is cut off', async () => {
  await ask('abandon/kept/left');
  expect(await ask('get/kept/left')).toBe('1');
  await expect(ask('get/kept/cut', AbortSignal.timeout(100))).rejects.toThrow();
  expect(await ask('get/kept/cut')).toBe('1');
});

test.each([
  ['at once', 0],
  ['after its timeout', 600],
])('without waitUntil, a request that comes %s loads anew when the load has died', async (_, wait) => {
  await ask(`abandon/limited/dead${wait}`);
  await sleep(wait);
  expect(await ask(`get/limited/dead${wait}`)).toBe('2');
});

test('with neither waitUntil nor timeout, the requests that find a dead load share a new one', async () => {
  await ask('abandon/bare/dead');
  expect(await Promise.all([ask('get/bare/dead'), ask('get/bare/dead')])).toEqual(['2', '2']);
});

test('a refresh that died with its request does not hold its slot for ever', async () => {
  await ask('get/bare/slot');
  await ask('abandon/bare/slot');
  for (const _ of [1, 2]) {
    await ask('skip/31000');
    await ask('abandon/bare/slot');
  }
  expect(loads.get('/slot')).toBeGreaterThan(2);
});

test.each(['batch', 'bareBatch'])('a %s spans requests', async (name) => {
  const keys = [1, 2, 3].map((id) => name + id);
  expect(await Promise.all(keys.map((key) => ask(`get/${name}/${key}`)))).toEqual(
    keys.map((key) => `${key} of 3, load 1`),
  );
});

test('refreshes gather across requests that have ended', async () => {
  await Promise.all(['r1', 'r2'].map((key) => ask(`get/batch/${key}`)));
  await Promise.all(['r1', 'r2'].map((key) => ask(`get/batch/${key}`)));
  await becomes('peek/batch/r2', 'r2 of 2, load 2');
});

test('a batch leaves though the request that opened it has ended', async () => {
  await ask('abandon/bareBatch/gone');
  expect(await ask('get/bareBatch/left')).toBe('left of 2, load 1');
});

test('requests take turns under maxLoads, and regain the slot of a load that died', async () => {
  expect(await Promise.all(['c1', 'c2', 'c3'].map((key) => ask(`get/capped/${key}`)))).toEqual(['1', '1', '1']);
  await ask('abandon/capped/c4');
  await sleep(500);
  expect(await ask('get/capped/c5')).toBe('1');
});

test('KV keeps entries and writes for a new wrapper, within its limits', async () => {
  const askAll = () => Promise.all(['kv1', 'kv2', 'kv3'].map((key) => ask(`get/kv/${key}`)));
  expect(await askAll()).toEqual(['1', '1', '1']);
  expect(await Promise.all([ask('write/invalidate/kv1'), ask('write/invalidateTag/kv2')])).toEqual(['', '']);
  await ask('restart');
  expect(await askAll()).toEqual(['2', '2', '1']);
  await ask('write/clear');
  await ask('restart');
  expect(await askAll()).toEqual(['3', '3', '2']);
  expect(new Set(kv.refusals)).toEqual(new Set([429]));
  expect([...kv.items.values()].map(({ ttl }) => ttl)).toContain(60);
});

test('prune lists KV page by page, and removes void records', async () => {
  const records = () => [...kv.items].filter(([, { value }]) => value.includes('"value"')).length;
  await ask('get/kv/kv4');
  await ask('write/clear');
  // KV refuses a second write to a key within a second, and a removal is a write.
  await sleep(1000);
  expect(records()).toBeGreaterThan(0);
  expect(await ask('prune')).toMatch(/^[1-9]/);
  expect(records()).toBe(0);
});

test('calls keep the version poll going, though its timer dies with each request', async () => {
  await ask('get/versioned/v');
  await sleep(100);
  version = 2;
  await becomes('get/versioned/v', '2');
});

test('a Durable Object leaves memory with gcInterval: Infinity, while the timer of a sweep holds it', async () => {
  const askBoth = () => Promise.all([ask('object/unswept'), ask('object/swept')]);
  expect(await askBoth()).toEqual(['1', '1']);
  // workerd evicts an object after ten idle seconds. Asking sooner would begin those again.
  await sleep(15_000);
  expect(await askBoth()).toEqual(['1', '2']);
});

describe('with the flag nodejs_als, derived', () => {
  const ask = asking('derived');

  test('passes the smoke suite', async () => {
    expect(await ask('smoke')).toBe('passed');
  });

  test("follows the reads of concurrent requests, also after it has joined another request's load", async () => {
    const askAll = () => Promise.all(['d1', 'd2'].map((key) => ask(`get/${key}`)));
    const joined = ask('source/d1');
    await vi.waitUntil(() => loads.has('/d1'), { interval: 5, timeout: 5000 });
    expect([await askAll(), await joined]).toEqual([['1 and 1', '1 and 1'], '1']);
    await ask('invalidate/d1-more');
    expect(await askAll()).toEqual(['1 and 2', '1 and 1']);
    await ask('invalidate/d2');
    expect(await askAll()).toEqual(['1 and 2', '2 and 1']);
  });

  test('refreshes with its source after the request has ended, and follows that refresh too', async () => {
    await ask('get/d3');
    await ask('markStale/d3');
    expect(await ask('get/d3')).toBe('1 and 1');
    await vi.waitFor(async () => expect(await ask('peek/d3')).toBe('2 and 1'), 5000);
    await ask('invalidate/d3-more');
    expect(await ask('get/d3')).toBe('2 and 2');
  });
});
