import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startRedis } from '../redis/support/server.js';
import { here, recipe, run, tool } from './support.js';

function write(file, code) {
  mkdirSync(here('next/generated'), { recursive: true });
  writeFileSync(here(`next/generated/${file}`), ts.transpile(code, { target: ts.ScriptTarget.ES2022 }));
}

/** The function answers with `word` and the number of loads in the process. */
const origin = (word) =>
  `const fetchUser = async () => '${word} ' + (globalThis.loads = (globalThis.loads ?? 0) + 1);\n`;

/** Resolves with a function that gives the cached answer in a response, or else its whole text. */
async function startNext(command) {
  const server = spawn(tool('next'), [command, '--hostname', '127.0.0.1', '--port', '0'], { cwd: here('next') });
  onTestFinished(() => server.kill() && once(server, 'exit'));
  let log = '';
  server.stdout.on('data', (chunk) => {
    log += chunk;
  });
  const address = await vi.waitFor(() => /http:\/\/127\.0\.0\.1:\d+/.exec(log)[0], 60_000);
  return async (path, method) => {
    const text = await (await fetch(address + path, { method })).text();
    return /(load|edit\d|price) \d+/.exec(text)?.[0] ?? text;
  };
}

beforeAll(() => {
  vi.stubEnv('NEXT_TELEMETRY_DISABLED', '1');
});

describe('a production build of Next.js', () => {
  beforeAll(async () => {
    write('users.js', origin('load') + recipe('Next.js'));
    await run(tool('next'), ['build'], here('next'));
  }, 240_000);

  test("has one cache with the recipe, which a handler's invalidate reaches", async () => {
    const ask = await startNext('start');
    expect([await ask('/'), await ask('/user'), await ask('/')]).toEqual(['load 1', 'load 1', 'load 1']);
    await ask('/user', 'DELETE');
    expect([await ask('/'), await ask('/user')]).toEqual(['load 2', 'load 2']);
  });

  test("has two copies of a plain wrapper, and a handler's allCaches reaches the page's too", async () => {
    const ask = await startNext('start');
    const askBoth = async () => [await ask('/prices'), await ask('/price')];
    expect(await askBoth()).toEqual(['price 1', 'price 2']);
    await ask('/price', 'DELETE');
    expect(await askBoth()).toEqual(['price 1', 'price 2']);

    await ask('/caches?tag=prices', 'DELETE');
    expect(await askBoth()).toEqual(['price 3', 'price 4']);
    await ask('/caches', 'DELETE');
    expect(await askBoth()).toEqual(['price 5', 'price 6']);
    const prices = JSON.parse(await ask('/caches')).filter(({ name }) => name === 'price');
    expect(prices.map(({ loads }) => loads)).toEqual([3, 3]);
  });
});

test('with the recipe and Redis, next dev applies each edit, and opens no more connections', async () => {
  const redis = await startRedis();
  onTestFinished(redis.stop);
  vi.stubEnv('REDIS_URL', `redis://127.0.0.1:${redis.port}`);
  vi.stubEnv('NODE_ENV', 'development');
  const withStore = `import { store } from './store';\n${recipe('Next.js').replace('name:', 'store, name:')}`;
  function edit(word) {
    write('store.js', `${recipe('Next.js', 1)}\nexport const edit = '${word}';`);
    write('users.js', origin(word) + withStore);
  }
  edit('load');
  const ask = await startNext('dev');
  expect(await ask('/user')).toMatch('load');

  for (const word of ['edit1', 'edit2']) {
    edit(word);
    for (const path of ['/', '/user']) await vi.waitFor(async () => expect(await ask(path)).toMatch(word), 60_000);
  }
  // A copy that is evaluated late clears the cache once more.
  const before = await vi.waitFor(async () => {
    const answer = await ask('/');
    expect(await ask('/user')).toBe(answer);
    return answer;
  }, 30_000);
  await ask('/user', 'DELETE');
  expect(await ask('/')).not.toBe(before);

  const price = await ask('/prices');
  await ask('/caches?tag=prices', 'DELETE');
  expect(await ask('/prices')).not.toBe(price);

  const connections = redis.cli('client', 'list').split('\n');
  expect(connections.filter((line) => !line.includes('cmd=client|list'))).toHaveLength(2);
}, 240_000);
