import { expect, test } from 'vitest';
import { LONG, runLongScript, runScript } from '../support/script.js';

const BOTH_BUILDS = `
  import { createRequire } from 'node:module';
  import { allCaches } from 'swr-memo';
  import { derived } from 'swr-memo/derived';
  const require = createRequire(import.meta.url);
  const cjs = { ...require('swr-memo'), ...require('swr-memo/derived') };
`;

test('a stack may mix the ESM and CommonJS builds, and allCaches reaches both', async () => {
  const output = await runScript(`${BOTH_BUILDS}
    let value = 1;
    const bottom = cjs.swr(() => value, { tags: () => ['t'] });
    const middle = swr(cjs.derived([bottom], () => bottom()));
    const top = cjs.swr(derived([middle, bottom], async () => (await middle()) + (await bottom())));
    const before = await top();
    value = 2;
    await allCaches.invalidateTag('t');
    console.log(before, await top(), allCaches.stats().length, cjs.allCaches.stats().length);
  `);
  expect(output).toBe('2 4 3 3');
});

test('neither a source nor allCaches keeps a wrapper alive, or grows with those that are gone', LONG, async () => {
  const output = await runLongScript(`${BOTH_BUILDS}
    const source = swr(() => 'v', { staleAfter: '1h', keepWarm: '1h' });
    async function round() {
      for (let index = 0; index < 10_000; index++) await swr(derived([source], () => source()))();
      await collect();
      await collect();
      return process.memoryUsage().heapUsed;
    }
    const before = await round();
    await round();
    console.log((await round()) - before < 400_000, allCaches.stats().length, await source());
  `);
  expect(output).toBe('true 1 v');
});

test.each([
  ['by itself', ''],
  ['after allCaches.close()', 'await allCaches.close();'],
])('a process exits %s, though a refresh waits for a hung source', async (_, ending) => {
  const output = await runScript(`${BOTH_BUILDS}
    let load = () => 'v';
    const held = cjs.swr(() => load(), { staleAfter: 0, retry: 3 });
    const evicted = swr((key) => load(), { maxEntries: 1, timeout: '1m', retry: 3 });
    const middle = swr(cjs.derived([held, evicted], () => Promise.all([held(), evicted('k')])));
    const top = cjs.swr(derived([middle], () => middle()));
    await top();
    await evicted('other');
    load = never;
    await top();
    await sleep(10);
    process.on('exit', () => console.log(held.stats().loads, evicted.stats().loads));
    console.log(process.getActiveResourcesInfo().includes('Timeout'));
    ${ending}
  `);
  expect(output).toBe('false\n2 3');
});
