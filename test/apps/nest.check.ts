import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { range } from '../support/origin.js';
import { here, run } from './support.js';

beforeAll(() => run(here('../../node_modules/.bin/tsc'), ['--project', 'nest'], here('.')));

async function start() {
  const app = spawn(process.execPath, [here('nest/dist/app.js')], { stdio: ['ignore', 'pipe', 'pipe'] });
  onTestFinished(() => app.kill());
  const errorOutput = text(app.stderr);
  const crash = errorOutput.then((output) => Promise.reject(new Error(output)));
  const address = `${await Promise.race([once(app.stdout, 'data'), crash])}`.trim();
  return {
    ask: async (path, method) => (await fetch(address + path, { method })).json(),
    /** Ends the application, and resolves with its warnings. */
    async stop() {
      app.kill();
      return (await errorOutput).split('\n').filter((line) => line.includes('swr-memo:'));
    },
  };
}

test('a NestJS service memoizes its methods, with injected configuration', async () => {
  const { ask, stop } = await start();
  const first = { id: 7, load: 1, freshFor: 300_000 };
  expect(await Promise.all(range(20).map(() => ask('/users/7')))).toEqual(range(20).map(() => first));
  await ask('/users/7', 'DELETE');
  expect(await ask('/users/7')).toEqual({ ...first, load: 2 });
  for (const _ of [1, 2]) {
    for (const index of range(600))
      expect(await ask(`/search?text=${index}`)).toEqual({ text: `${index}`, load: index + 3 });
  }
  expect((await stop()).filter((warning) => !warning.includes('Jobs.'))).toEqual([]);
});

test('an event handler invalidates a decorated override and the method under it', async () => {
  const { ask } = await start();
  for (const id of [1, 2]) expect(await ask(`/products/${id}`)).toEqual({ id, price: 10, label: `product ${id}` });
  await ask('/products/1?price=12', 'POST');
  expect([await ask('/products/1'), await ask('/products/2')]).toMatchObject([{ price: 12 }, { price: 10 }]);
});

test('a handler under @swrMethod gets a warning, whose cure works', async () => {
  const { ask, stop } = await start();
  for (const _ of [1, 2]) expect(await ask('/boot', 'POST')).toEqual(['warmUp']);
  expect(await stop()).toEqual([
    expect.stringMatching(/^swr-memo: Jobs\.skipped: .*EVENT_LISTENER_METADATA.*second method/),
    expect.stringMatching(/^onError: swr-memo: Jobs\.reported: /),
  ]);
});
