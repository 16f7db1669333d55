import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { swr } from 'swr-memo';
import { describe, expect, onTestFinished, test } from 'vitest';
import { addressOf, hasPostgres, lacks, startPostgres } from '../bus/support/servers.js';
import { advance, delay, range, useFakeTime } from '../support/origin.js';
import { runRecipe } from './run-recipe.js';

const given = { swr, require: createRequire(import.meta.url) };

test("Transactions: neither a miss nor a refresh sees its caller's", async () => {
  const transactions = new AsyncLocalStorage();
  const fetchUser = () => sleep(1).then(() => transactions.getStore() ?? 'committed');
  const getUser = await runRecipe('Transactions and request-scoped connections', 'getUser', { ...given, fetchUser });
  const callInTransaction = (cached) =>
    transactions.run('rolled back', async () => {
      const miss = await cached(1);
      await cached
        .markStale(1)
        .then(() => cached(1))
        .then(cached.idle);
      return [miss, await cached(1)];
    });
  expect(await callInTransaction(swr(fetchUser))).toEqual(['rolled back', 'rolled back']);
  expect(await callInTransaction(getUser)).toEqual(['committed', 'committed']);
});

test.skipIf(lacks(hasPostgres, 'postgresql'))('A pool for the wrapper: ten transactions on a pool of ten', async () => {
  const server = await startPostgres();
  onTestFinished(server.stop);
  const { user, password, host, port, database } = addressOf(server.port);
  const env = { DATABASE_URL: `postgres://${user}:${encodeURIComponent(password)}@${host}:${port}/${database}` };
  const [getUser, cachePool] = await runRecipe('A pool for the wrapper', '[getUser, cachePool]', {
    ...given,
    process: { env },
  });
  const pool = new pg.Pool({ ...addressOf(port), max: 10 }).on('error', () => {});
  onTestFinished(() => Promise.all([pool.end(), cachePool.end()]));
  await pool.query('CREATE TABLE users AS SELECT generate_series(0, 9) AS id');

  const clients = await Promise.all(range(10).map(() => pool.connect()));
  await Promise.all(clients.map((client) => client.query('BEGIN')));
  const onSamePool = swr(() => pool.query('SELECT 1'), { timeout: 200 });
  const results = await Promise.allSettled([onSamePool(), ...range(10).map((id) => getUser(id))]);
  for (const client of clients) client.release();

  expect(results).toMatchObject([{ reason: { name: 'TimeoutError' } }, ...range(10).map((id) => ({ value: { id } }))]);
});

describe('A read replica that lags', () => {
  useFakeTime();

  test.each([
    ['has ended', 0],
    ['is still running', 3000],
  ])('the old row goes, if the load that read it %s', async (_when, loadTime) => {
    let replica = 'Ada';
    const saveUser = ({ name }) => void delay(4900).then(() => (replica = name));
    const getUser = swr(() => Promise.all([replica, delay(loadTime)]).then(([name]) => name));
    const rename = await runRecipe('A read replica that lags', 'rename', { saveUser, getUser });
    const read = () => Promise.all([getUser(1), advance(loadTime)]).then(([name]) => name);
    await read();

    await rename(1, 'Grace');
    expect(getUser.peek(1)).toBeUndefined();
    await advance(4000);
    expect(await read()).toBe('Ada');
    await advance(1000);
    expect(await read()).toBe('Grace');
  });
});
