import { busStore, postgresBus } from 'swr-memo/bus';
import { describe, expect, test } from 'vitest';
import { range } from '../../support/origin.js';
import { runScript } from '../../support/script.js';
import { CLIENTS } from '../support/clients.js';
import { counting, eventually, fromManual } from '../support/index.js';
import { addressOf } from '../support/servers.js';
import { lacksPostgres, loses, newChannel, useClient, usePostgres } from './support.js';

const server = usePostgres();

describe.skipIf(lacksPostgres).each(Object.keys(CLIENTS))('with %s', (clientName) => {
  const { cleanUps, connect, start, pair } = useClient(clientName, server);

  test('a write reaches the other process, and the writer keeps its own value', async () => {
    const [writer, reader] = await pair(newChannel(), { max: 1 });
    await writer.cached.set([1], 'mine');
    await loses(reader, 1);
    await reader.cached.invalidate(2);
    await loses(writer, 2);
    expect([await writer.cached(1), await reader.cached(1), writer.errors]).toEqual(['mine', 3, []]);
  });

  test("a load at the store's start waits for the subscription, and is kept", async () => {
    const { client } = connect();
    // On a busy machine, the subscription may take longer than a load waits.
    await eventually(async () => {
      const store = busStore(postgresBus(client, { channel: 'start' }));
      cleanUps.push(store.close);
      const member = counting(store);
      await Promise.all([member.cached(1), member.cached(2)]);
      await connect().query(`SELECT pg_notify('start', '{"tags":["user:2"]}')`);
      await eventually(() => expect(member.cached.peek(2)).toBeUndefined(), 1000);
      expect(await member.cached(1)).toBe(1);
    });
  });

  test('channels, keys and tags stay text', async () => {
    const text = `Ü"; SELECT 1/0; --'.$1\\`;
    const channel = text + newChannel();
    const [writer, reader] = await pair(channel);
    const [, stranger] = await pair(channel.toLowerCase());
    const keys = [text, `${text}\0\ud800😀`];
    await Promise.all(keys.map((key) => reader.cached(key)));
    await Promise.all([writer.cached.invalidateTag(`user:${keys[0]}`, 'user:1'), writer.cached.invalidate(keys[1])]);
    await eventually(() => expect(reader.cached.stats().entries).toBe(1));
    expect([stranger.cached.stats().entries, reader.errors]).toEqual([2, []]);
  });

  test('a burst of 5,000 long keys takes a few transactions', async () => {
    const [writer, reader] = await pair();
    const keys = range(5000).map((index) => `${index}`.padEnd(200, '.'));
    const { query } = connect();
    // A transaction that notifies takes an id, and so does each of these two readings.
    const nextId = async () => Number((await query('SELECT txid_current() AS id'))[0].id);
    await reader.cached(keys.at(-1));
    const before = await nextId();
    await Promise.all(keys.map((key) => writer.cached.invalidate(key)));
    expect((await nextId()) - before).toBeLessThan(10);
    await loses(reader, keys.at(-1));
    expect(reader.cached.stats().entries).toBe(2);
  });

  test("the manual's trigger invalidates at the commit of an insert, update or delete, and not before", async () => {
    const [, reader] = await pair('swr_memo');
    const { query } = connect(server.port, { max: 1, idleTimeoutMillis: 0 });
    await query('DROP TABLE IF EXISTS users; DROP FUNCTION IF EXISTS users_changed; CREATE TABLE users (id int)');
    await query(fromManual('Invalidating from the database', 'sql'));
    const orders = counting(reader.store, { name: 'orders' });
    async function removedBy(...statements) {
      for (const { cached } of [reader, orders]) await Promise.all([0, 1, 2, 3].map((key) => cached(key)));
      for (const statement of statements) await query(statement);
      // Notifications arrive in order, so this one comes last.
      await connect().query(`SELECT pg_notify('swr_memo', '{"tags":["user:0"]}')`);
      await loses(reader, 0);
      const [one, other] = [reader, orders].map(({ cached }) => [1, 2, 3].filter((key) => !cached.peek(key)));
      expect(one).toEqual(other);
      return one;
    }
    expect(await removedBy('INSERT INTO users VALUES (1)')).toEqual([1]);
    expect(await removedBy('UPDATE users SET id = 2')).toEqual([1, 2]);
    expect(await removedBy('BEGIN', 'INSERT INTO users VALUES (3)', 'ROLLBACK')).toEqual([]);
    expect(await removedBy('BEGIN', 'DELETE FROM users')).toEqual([]);
    expect(await removedBy('COMMIT')).toEqual([2]);
    expect(reader.errors).toEqual([]);
  });

  test('after its connection is cut, a process doubts its entries and hears again', async () => {
    const [writer, reader] = await pair(newChannel(), { connect_timeout: 1 });
    reader.proxy.isRefusing = true;
    reader.proxy.cut('all');
    await writer.cached.invalidate(1);
    await expect(reader.cached.invalidate(2)).rejects.toThrow();
    expect([await reader.cached(1), await reader.cached(3)]).toEqual([1, 3]);
    reader.proxy.isRefusing = false;
    await eventually(() => expect(reader.gaps).toBe(2));
    expect(await reader.cached(1)).toBe(4);
    await loses(writer, 2);
    await writer.cached.invalidate(1);
    await loses(reader, 1);
    expect(reader.errors.filter((error) => error.includes('subscription to Postgres does not work'))).toHaveLength(1);
  });

  test('a wrong password goes to onError, and calls are cached', async () => {
    const { cached, errors } = await start(newChannel(), { password: 'wrong' });
    expect([await cached(1), await cached(1)]).toEqual([1, 1]);
    await eventually(() => expect(errors).toEqual([expect.stringContaining('password authentication failed')]));
  });

  test('close stops the listening, and leaves the client open', async () => {
    const channel = newChannel();
    const [writer, reader] = await pair(channel);
    const witness = await start(channel);
    await eventually(() => expect(witness.gaps).toBe(1));
    await Promise.all([witness.cached(1), reader.store.close()]);
    await writer.cached.invalidate(1);
    await loses(witness, 1);
    expect([await reader.cached(1), reader.errors]).toEqual([1, []]);
    await postgresBus(reader.client, { channel: newChannel() }).publish('still open');
  });

  // With postgres.js, any connection keeps the process open until `sql.end()`.
  test('a script exits without closing the store', async () => {
    const options = JSON.stringify(addressOf(server.port));
    const make =
      clientName === 'pg' ? `new driver.Pool({ ...${options}, idleTimeoutMillis: 0 })` : `driver(${options})`;
    const output = await runScript(`
      import driver from '${clientName === 'pg' ? 'pg' : 'postgres'}';
      import { busStore, postgresBus } from 'swr-memo/bus';
      const client = ${make};
      const cached = swr(async () => 'value', { name: 'n', store: busStore(postgresBus(client)), onError() {} });
      console.log(await cached());
      await sleep(300);
      ${clientName === 'pg' ? '' : 'await client.end();'}
    `);
    expect(output).toBe('value');
  });
});
