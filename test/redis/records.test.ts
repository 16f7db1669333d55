import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { calls } from './records/calls.js';
import { CLIENTS_UNDER_TEST } from './support/clients.js';
import { openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis).each(CLIENTS_UNDER_TEST)('with %s', (kind) => {
  const server = useEmptyRedis();
  const open = (options) => openStore(kind, server, options);
  const recordKey = () => server.cli('--scan', '--pattern', '*:record:*');

  test('a value has the same types from either tier', async () => {
    const { wrap } = await open();
    for (const { args, value } of calls) {
      await wrap(() => value).cached(...args);
      expect(await wrap().cached(...args)).toStrictEqual(value);
    }
  });

  test('records of format 1 open whole', async () => {
    for (const command of JSON.parse(readFileSync(new URL('records/format-1.json', import.meta.url), 'utf8'))) {
      server.cli(...command);
    }
    const { cached, fn } = (await open()).wrap();
    for (const { args, value } of calls) expect(await cached(...args)).toStrictEqual(value);
    expect(fn).not.toHaveBeenCalled();
    const { staleAt, expiresAt } = await cached.withStatus('dated');
    expect([staleAt, expiresAt].map((time) => new Date(time).getUTCFullYear())).toEqual([2200, 2201]);
    expect(await cached('invalidated by tag')).toBe('loaded');
  });

  test.each([
    ['a class instance', new (class User {})()],
    ['a subclass of Map', { nested: new (class Index extends Map {})() }],
    ['a function', () => {}],
  ])('%s stays local, is reported, and still outdates the shared value', async (_, value) => {
    const { wrap } = await open();
    const { cached, errors } = wrap(() => value);
    for (const write of [() => cached.update(1), () => cached.set([1], value)]) {
      await cached.set([1], 'old');
      await write();
      expect(await cached(1)).toBe(value);
      expect(recordKey()).toBe('');
      expect(errors.splice(0)).toMatchObject([{ source: 'store', key: 1, error: expect.any(TypeError) }]);
    }
  });

  test('the serializer can be replaced', async () => {
    const { wrap } = await open({ serializer: JSON });
    await wrap(() => ({ a: 1 })).cached(1);
    expect(server.cli('hget', recordKey(), 'value')).toBe('{"a":1}');
    expect(await wrap().cached(1)).toEqual({ a: 1 });
  });

  test.each([
    ['of an unknown format', (key) => ['hset', key, 'format', '2']],
    ['with a value cut short', (key) => ['hset', key, 'value', '[{"a":']],
    ['without a value', (key) => ['hdel', key, 'value']],
    ['with a bad deadline', (key) => ['hset', key, 'expiresAt', 'soon']],
    ['with a deadline that only Lua reads', (key) => ['hset', key, 'expiresAt', 'inf']],
    ['of the wrong type', (key) => ['set', key, 'junk']],
    ['whose name has junk for its epoch', () => ['set', 'swr-memo:{users}:meta', 'junk']],
  ])('a record %s is a miss, and is replaced', async (_, damage) => {
    const { wrap } = await open();
    await wrap(() => 'old').cached(1);
    server.cli(...damage(recordKey()));
    expect(await wrap(() => 'new').cached(1)).toBe('new');
    expect(await wrap().cached(1)).toBe('new');
  });

  test('junk for a lease, the tags or a message does no harm', async () => {
    const { wrap } = await open();
    const { cached, errors } = wrap();
    await cached(1);
    const lease = recordKey().replace('record', 'lease');
    await cached.invalidate(1);
    for (const key of [lease, 'swr-memo:{users}:tags']) server.cli('set', key, 'junk');
    for (const junk of ['junk', 'clear null', 'invalidate {"key":5}'])
      server.cli('publish', 'swr-memo:changes:0', junk);
    await cached.invalidateTag('t');
    expect([await cached(1), await wrap(() => 'not loaded').cached(1), errors]).toEqual(['loaded', 'loaded', []]);
  });
});
