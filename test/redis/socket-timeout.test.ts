import { describe, expect, test } from 'vitest';
import { CLIENTS } from './support/clients.js';
import { messagesOf, openStore, statOf, useEmptyRedis } from './support/local.js';
import { hasRedis, until } from './support/server.js';

describe.skipIf(!hasRedis)("with a socketTimeout that is shorter than the time between the subscriber's pings", () => {
  const server = useEmptyRedis();

  test('the subscription of each client lasts, and no entry is dropped', async () => {
    const wrappers = [];
    for (const kind of CLIENTS) {
      const timeout = { socketTimeout: 1500 };
      const clientOptions = kind.startsWith('ioredis') ? timeout : { socket: timeout, pingInterval: 200 };
      const wrapper = (await openStore(kind, server, { clientOptions })).wrap();
      await wrapper.cached('k');
      wrappers.push(wrapper);
    }
    // A subscriber sends its first ping after it has been idle for two seconds.
    const pinged = () => server.cli('client', 'list', 'type', 'pubsub').match(/cmd=ping/g) ?? [];
    await until(() => pinged().length === CLIENTS.length || wrappers.some(({ errors }) => errors.length));
    for (const { cached, errors } of wrappers) {
      expect([messagesOf(errors), cached.peek('k')?.value]).toEqual([[], 'loaded']);
    }
    expect(statOf(server, 'cmdstat_subscribe:calls')).toBe(CLIENTS.length);
  });
});
