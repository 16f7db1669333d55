import { expect, test } from 'vitest';
import { runScript } from '../support/script.js';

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

test('neither a source nor allCaches keeps a wrapper alive, or grows with those that are gone', async () => {
  const output = await runScript(`${BOTH_BUILDS}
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
