import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { messagesOf, openStore, ownRedis, scriptRuns, statOf } from './support/local.js';
import { hasRedis } from './support/server.js';

/** How many connections the server accepts while `during` runs. */
async function connectionsIn(server, during) {
  const before = statOf(server, 'total_connections_received');
  await during();
  // Asking takes one.
  return statOf(server, 'total_connections_received') - before - 1;
}

describe.skipIf(!hasRedis).each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
  test('a user without channels reconnects about once a second, and subscribes once it may', async () => {
    const server = await ownRedis();
    server.cli('acl', 'setuser', 'app', 'on', '>secret', '~*', '+@all');
    await openStore(kind, server, { clientOptions: { username: 'app', password: 'secret' } });
    // The first six tries come sooner.
    expect(await connectionsIn(server, () => sleep(2500))).toBeLessThan(12);
    server.cli('acl', 'setuser', 'app', '&*');
    await eventually(() => expect(server.cli('pubsub', 'channels')).toBe('swr-memo:changes:0'));
  });

  test('a server that drops every subscription is not flooded', async () => {
    const server = await ownRedis();
    const { client } = await openStore(kind, server);
    const kill = () =>
      client.call?.('client', 'kill', 'type', 'pubsub') ?? client.sendCommand(['client', 'kill', 'type', 'pubsub']);
    const count = await connectionsIn(server, async () => {
      for (const end = Date.now() + 2000; Date.now() < end; await sleep(5)) await kill();
    });
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThan(12);
  });

  test('without PUBLISH, values are shared, and a write holds and gives the real error', async () => {
    const server = await ownRedis('--rename-command', 'PUBLISH', '');
    const { cached, errors } = (await openStore(kind, server)).wrap();
    const other = await openStore(kind, server);
    await Promise.all([cached(1), cached(2)]);
    const realError = /refused to PUBLISH.*Unknown (Redis )?command/;
    await expect(cached.invalidate(1)).rejects.toThrow(realError);
    await cached.update(3);
    const read = other.wrap(() => 'again').cached;
    expect([await read(1), await read(2), await read(3)]).toEqual(['again', 'loaded', 'loaded']);
    expect(messagesOf(errors)).toEqual([expect.stringMatching(realError), expect.stringMatching(realError)]);
  });

  test('without SCAN, clear works and sharing goes on, and the error is told once', async () => {
    const server = await ownRedis('--rename-command', 'SCAN', '');
    const { wrap } = await openStore(kind, server);
    const { cached, errors } = wrap();
    for (const value of ['first', 'second']) {
      await cached.clear();
      expect([await wrap(() => value).cached(1), await cached(1)]).toEqual([value, value]);
    }
    await eventually(() => expect(server.cli('hexists', 'swr-memo:{users}:meta', 'cursor')).toBe('0'));
    const before = scriptRuns(server);
    await sleep(300);
    expect(scriptRuns(server) - before).toBeLessThan(4);
    expect(messagesOf(errors)).toEqual([expect.stringMatching(/refused SCAN.*Unknown (Redis )?command/)]);
  });
});
