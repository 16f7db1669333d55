import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { range } from '../support/origin.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { eventually, inTheEnd } from './support/fleet.js';
import { keysIn, messagesOf, openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

const manual = readFileSync(new URL('../../docs/redis.md', import.meta.url), 'utf8');
const leastAcl = /ACL SETUSER app on \S+ ([^`]+)/
  .exec(manual)[1]
  .split(/[\s\\]+/)
  .filter(Boolean);

describe.skipIf(!hasRedis)('deployment', () => {
  const server = useEmptyRedis();

  describe.each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
    function openAs(rules) {
      server.cli('acl', 'setuser', 'app', 'reset', 'on', '>secret', ...rules);
      const clientOptions = { username: 'app', password: 'secret', enableReadyCheck: false };
      return openStore(kind, server, { clientOptions });
    }

    test("the manual's ACL is enough for everything", async () => {
      const options = { tags: () => ['t'], version: { check: () => 1, every: '1h' } };
      const [first, second] = [await openAs(leastAcl), await openAs(leastAcl)].map(({ wrap }) =>
        wrap(undefined, options),
      );
      for (const [method, ...args] of [
        ['invalidate', 1],
        ['update', 1],
        ['set', [1], 'v'],
        ['invalidateTag', 't'],
        ['clear'],
      ]) {
        await second.cached(1);
        await first.cached[method](...args);
        await eventually(() => expect(second.cached.peek(1)).toBeUndefined());
      }
      await first.cached.markStale(1);
      await eventually(() => expect(keysIn(server, '*record*')).toEqual([]));
      expect(messagesOf([...first.errors, ...second.errors])).toEqual([]);
    });

    test('a user without channels is told at first use, and goes on sharing', async () => {
      const { wrap } = await openAs(['~*', '+@all']);
      const { cached, errors } = wrap();
      await cached(1);
      expect(messagesOf(errors)).toContainEqual(expect.stringMatching(/subscription.*&swr-memo:changes:/));
      await expect(cached.invalidate(1)).rejects.toThrow('&swr-memo:changes:');
      await cached(2);
      expect([await wrap(() => 'again').cached(1), await wrap(() => 'again').cached(2)]).toEqual(['again', 'loaded']);
    });

    test.each([
      ['+time', ['~*', '&*', '+@read', '+@write', '+@scripting', '+@pubsub', '+@connection']],
      ['+zadd', [...leastAcl, '-zadd']],
      ['+evalsha', [...leastAcl, '-evalsha']],
      ['+subscribe', [...leastAcl, '-subscribe']],
      ['~swr-memo:*', [...leastAcl, 'resetkeys']],
    ])('a user without %s is told so at first use, and rejoins once it is granted', async (rule, rules) => {
      const { wrap } = await openAs(rules);
      const { cached, errors } = wrap();
      expect(await cached(0)).toBe('loaded');
      expect(messagesOf(errors)).toContainEqual(expect.stringContaining(rule));
      server.cli('acl', 'setuser', 'app', rule);
      let key = 0;
      await eventually(() => cached(++key).then(() => expect(keysIn(server, '*record*')).not.toEqual([])));
    });
  });

  test("the manual's serializer lets a rolling deploy keep its name", async () => {
    const recipe = /serializer: (\{.*?\n {2}\}),/s.exec(manual)[1];
    const serializer = new Function('shape', `return ${recipe}`)('v2 ');
    let truth = 'first';
    const before = (await openStore('ioredis', server)).wrap(() => truth).cached;
    const next = await openStore('redis', server, { serializer });
    const after = next.wrap(() => ({ name: truth })).cached;
    expect([await before(1), await after(1)]).toEqual(['first', { name: 'first' }]);
    expect(await next.wrap().cached(1)).toEqual({ name: 'first' });
    truth = 'second';
    await before.invalidate(1);
    await eventually(async () => expect(await Promise.all([after(1), before(1)])).toEqual([{ name: truth }, truth]));
  });

  describe('clear', () => {
    const fill = (cached, count) => Promise.all(range(count).map((key) => cached(key)));

    test('frees the records in the background, and keeps later ones and those of other names', async () => {
      const { wrap } = await openStore('ioredis', server, { prefix: 'a*[b]:', clientOptions: { keyPrefix: 'app:' } });
      const [cleared, other] = [wrap().cached, wrap(undefined, { name: 'users2' }).cached];
      await Promise.all([fill(cleared, 20_000), fill(other, 100)]);
      await cleared.clear();
      await fill(cleared, 50);
      await inTheEnd(() => expect(server.cli('dbsize')).toBe('152'));
      expect(await wrap(() => 'not loaded').cached(49)).toBe('loaded');
    });

    test('is finished by another process if its own exits', async () => {
      const { store, wrap } = await openStore('redis', server);
      await fill(wrap().cached, 5000);
      await wrap().cached.clear();
      await store.close();
      expect(Number(server.cli('dbsize'))).toBeGreaterThan(2);
      await (await openStore('ioredis', server)).wrap().cached('k');
      await inTheEnd(() => expect(server.cli('dbsize')).toBe('2'));
    });

    test('by the loss of meta frees the records too, and a full set of tags does no harm', async () => {
      const { wrap } = await openStore('ioredis', server);
      const options = { tags: () => ['own'] };
      const { cached } = wrap(undefined, options);
      await fill(cached, 100);
      await cached.invalidateTag(...range(50_000).map(String));
      server.cli('del', 'swr-memo:{users}:meta');
      await wrap(() => 'kept', options).cached(1);
      for (const tag of 'abc') await cached.invalidateTag(tag);
      expect(await wrap(undefined, options).cached(1)).toBe('kept');
      await eventually(() => expect(keysIn(server, '*record*')).toHaveLength(1));
    });
  });
});
