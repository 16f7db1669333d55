import { describe, expect, test } from 'vitest';
import { runScript } from '../../support/script.js';
import { CLIENTS } from '../support/clients.js';
import { eventually } from '../support/index.js';
import { hasPgbouncer, lacks, startPgbouncer } from '../support/servers.js';
import { lacksPostgres, loses, newChannel, useClient, usePostgres } from './support.js';

const lacksPgbouncer = lacksPostgres || lacks(hasPgbouncer, 'pgbouncer');
const server = usePostgres();

// These tests mostly wait for heartbeats, so they run side by side.
describe.skipIf(lacksPostgres).each(Object.keys(CLIENTS))('with %s', { concurrent: true }, (clientName) => {
  const { cleanUps, start, pair } = useClient(clientName, server);

  test('a connection that dies silently is noticed within 15 s, and then replaced', async () => {
    const [writer, reader] = await pair();
    reader.proxy.silence('listener');
    await writer.cached.invalidate(1);
    await eventually(() => expect(reader.errors).toEqual([expect.stringContaining('did not answer')]), 15_000);
    // postgres.js gives no way to close that connection. It has to wait until the system does.
    if (clientName === 'postgres.js') reader.proxy.cut('listener');
    await eventually(() => expect(reader.gaps).toBe(2), 5000);
    expect(await reader.cached(1)).toBe(3);
    await writer.cached.invalidate(1);
    await loses(reader, 1);
  });

  test('a sound connection is pinged, without NOTIFY and without a false alarm', async () => {
    const [, { proxy, ...reader }] = await pair();
    const pings = () => proxy.sent.match(/SELECT 1|unlisten "swr_memo_ping/g) ?? [];
    await eventually(() => expect(pings()).not.toEqual([]));
    proxy.sent = '';
    await eventually(() => expect(proxy.sent).not.toBe(''));
    expect([proxy.sent.includes('pg_notify'), reader.errors, await reader.cached(1)]).toEqual([false, [], 1]);
  });

  test('a stall of the event loop at the start raises no alarm', async () => {
    const output = await runScript(`
      import { busStore, postgresBus } from 'swr-memo/bus';
      import { CLIENTS } from './test/bus/support/clients.js';
      const { client, end } = CLIENTS['${clientName}'](${server.port});
      const store = busStore(postgresBus(client));
      const cached = swr(async () => 'value', { name: 'n', store });
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 6000);
      console.log(await cached());
      await sleep(500);
      await store.close();
      await end();
    `);
    expect(output).toBe('value');
  });

  test('a server that never answers holds up no call, and onError hears within 10 s', async () => {
    const prepare = (proxy) => Object.assign(proxy, { isSwallowing: true });
    const { cached, errors } = await start(newChannel(), { prepare });
    expect([await cached(1), await cached(1), errors]).toEqual([1, 1, []]);
    await eventually(() => expect(errors).toEqual([expect.stringContaining('does not work')]), 10_000);
  });

  test.runIf(clientName === 'pg')('a write on a silent connection of the pool rejects, and still arrives', async () => {
    const [writer, reader] = await pair(newChannel(), { max: 1 });
    await writer.cached.invalidate(2);
    writer.proxy.silence('pool');
    await expect(writer.cached.invalidate(1)).rejects.toThrow(/timeout|did not answer/);
    await loses(reader, 1);
  });

  test.skipIf(lacksPgbouncer)(
    'behind a pooler in transaction mode, it says that it is deaf, and still sends',
    async () => {
      const pooler = await startPgbouncer(server.port, 'transaction');
      cleanUps.push(pooler.stop);
      const channel = newChannel();
      const [, direct] = await pair(channel);
      const pooled = await start(channel, { port: pooler.port });
      await eventually(() => expect(pooled.errors).toEqual([expect.stringContaining('transaction mode')]), 10_000);
      await pooled.cached.invalidate(1);
      await loses(direct, 1);
    },
  );

  test.skipIf(lacksPgbouncer)('behind a pooler in session mode, it works', async () => {
    const pooler = await startPgbouncer(server.port, 'session');
    cleanUps.push(pooler.stop);
    const [writer, reader] = await pair(newChannel(), { port: pooler.port });
    await writer.cached.invalidate(1);
    await loses(reader, 1);
  });
});
