import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { swr } from 'swr-memo';
import { describe, expect, inject, test } from 'vitest';
import { advance, range, useFakeTime } from '../support/origin.js';
import { runRecipe } from './run-recipe.js';

function heapUsed() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

test('A bound in bytes: 40 MB of JSON leave at most about 50 MB on the heap', async () => {
  const userOf = (id) => ({ id, name: `user ${id}`, roles: ['a', 'b'], at: { x: id / 8, y: 0.5 } });
  const findUsers = ({ page }) => JSON.parse(JSON.stringify(range(1000).map((row) => userOf(page * 1000 + row))));
  const search = await runRecipe('A bound in bytes', 'search', { swr, findUsers });
  const before = heapUsed();
  for (const page of range(500)) await search({ page });
  const megabytes = (heapUsed() - before) / 1e6;

  expect(search.stats().evictions).toBeGreaterThan(0);
  expect(megabytes).toBeGreaterThan(25);
  expect(megabytes).toBeLessThan(55);
});

describe('Saving and restoring entries', () => {
  useFakeTime();
  const path = join(inject('packed').scratch, 'entries');

  async function start() {
    const fetchUser = async (id) => (id === 'bad' ? Promise.reject(new Error('down')) : { id, at: new Date() });
    const getUser = swr(fetchUser, { staleAfter: '1m', expireAfter: '1h', errorExpireAfter: '1h' });
    const given = { getUser, require: createRequire(import.meta.url) };
    return { getUser, ...(await runRecipe('Saving and restoring entries', '{ save, restore }', given)) };
  }

  test('values keep their types and deadlines, and neither errors nor expired values return', async () => {
    const old = await start();
    await Promise.allSettled([old.getUser(1), old.getUser('bad')]);
    await old.getUser.set(['fresh'], 'a', { staleAfter: '30m' });
    await old.getUser.set(['never stale'], 'b', { staleAfter: Infinity });
    await old.getUser.set(['for ever'], 'c', { staleAfter: Infinity, expireAfter: Infinity });
    await old.getUser.set(['expired'], 'd', { expireAfter: '5m' });
    await old.save(path);
    await advance(600_000);

    const { getUser, restore } = await start();
    await restore(path);
    for (const key of [1, 'fresh', 'never stale', 'for ever']) {
      const { value, status, staleAt, expiresAt } = old.getUser.peek(key);
      expect(getUser.peek(key)).toMatchObject({ value, status, expiresAt, ...(status === 'fresh' && { staleAt }) });
    }
    expect(getUser.stats()).toMatchObject({ entries: 4, loads: 0 });

    await getUser(1).then(getUser.idle);
    expect(await getUser(1)).toEqual({ id: 1, at: new Date() });
  });
});
