import { describe, expect, onTestFinished, test } from 'vitest';
import { calls } from './records/calls.js';
import { connect } from './support/clients.js';
import { openStore, useEmptyRedis } from './support/local.js';
import { buildRelease, hasCommit, RELEASES } from './support/release.js';
import { hasRedis } from './support/server.js';

const tags = () => ['t'];

describe.skipIf(!hasRedis || !RELEASES.every(hasCommit)).each(RELEASES)('with a build of %s', (commit) => {
  const server = useEmptyRedis();

  async function openRelease() {
    const release = await import(await buildRelease(commit));
    const { client, end } = await connect('ioredis', server);
    const store = release.redisStore(client, { timeout: 2000 });
    onTestFinished(() => store.close().then(end));
    return { store, wrap: (fn) => release.swr(fn, { name: 'users', store, tags }) };
  }

  test.each(['its', 'our'])('%s records of every type open whole in the other', async (writer) => {
    const ours = await openStore('redis', server);
    const wraps = [(await openRelease()).wrap, (fn) => ours.wrap(fn, { tags }).cached];
    const [write, read] = writer === 'its' ? wraps : wraps.reverse();
    for (const { args, value } of calls) {
      await write(() => value)(...args);
      expect(await read(() => 'not shared')(...args)).toStrictEqual(value);
    }
  });

  test('its store, written against the released Store interface, serves our wrappers', async () => {
    const { store } = await openRelease();
    const { wrap } = await openStore('redis', server);
    let truth = 'old';
    const [first, second] = [1, 2].map(() => wrap(() => truth, { store, tags, expireAfter: '1h' }));
    expect([await first.cached(1), await second.cached(1), second.fn.mock.calls]).toEqual(['old', 'old', []]);
    for (const [method, ...args] of [['invalidate', 1], ['invalidateTag', 't'], ['update', 1], ['clear']]) {
      truth = method;
      await first.cached[method](...args);
      await expect.poll(() => second.cached(1), { timeout: 10_000 }).toBe(method);
    }
    await Promise.all([first.cached.close(), second.cached.close()]);
    expect([...first.errors, ...second.errors]).toEqual([]);
  });
});
