import { describe, expect, onTestFinished, test } from 'vitest';
import { createOrigin, flush, range } from '../support/origin.js';
import { eventually } from './support/fleet.js';
import { messagesOf, openStore, useEmptyRedis } from './support/local.js';
import { startRelay } from './support/relay.js';
import { hasRedis } from './support/server.js';

describe.skipIf(!hasRedis)('a miss behind 20,000 writes, with Redis 40 ms away', () => {
  const server = useEmptyRedis();
  const tags = (_value, key) => [`tag:${key}`];

  /** `answered` counts the writes that have settled. They take 100 round trips, so it stands in for a clock. */
  async function behind(write) {
    const relay = await startRelay(server.port, 40);
    onTestFinished(relay.stop);
    await (await openStore('redis', server)).wrap(() => 'shared', { tags }).cached('k');
    const { wrap } = await openStore('ioredis', relay, { timeout: 500 });
    const { cached, errors } = wrap(undefined, { tags });
    await cached('first');
    const progress = { answered: 0 };
    const writes = Promise.all(range(20_000).map((key) => write(cached, key).then(() => progress.answered++)));
    return { cached, errors, progress, writes, wrap };
  }

  test('to other keys overtakes them, and is shared', async () => {
    const { cached, errors, progress, writes } = await behind((cached, key) => cached.invalidate(key));
    expect(await Promise.all([cached('k'), cached('new')])).toEqual(['shared', 'loaded']);
    expect(progress.answered).toBeLessThanOrEqual(1000);
    await writes;
    expect([await (await openStore('redis', server)).wrap(() => 'again').cached('new'), errors]).toEqual([
      'loaded',
      [],
    ]);
  });

  test.each([
    ['its key', (cached, key) => cached.invalidate(key < 19_999 ? key : 'k')],
    ['its tag', (cached, key) => cached.invalidateTag(key < 19_999 ? `${key}` : 'tag:k')],
    ['every key', (cached, key) => (key < 19_999 ? cached.invalidate(key) : cached.clear())],
  ])('that end with one to %s loads alone after the timeout', async (_, write) => {
    const { cached, errors, progress, writes } = await behind(write);
    expect(await cached('k')).toBe('loaded');
    expect(progress.answered).toBeLessThan(6000);
    await writes;
    expect(messagesOf(errors)).toEqual([expect.stringContaining('behind with the writes')]);
  });

  test("that end with a sibling's set keeps nothing, and later finds that value", async () => {
    const { cached, writes, wrap } = await behind((cached, key) => cached.invalidate(key));
    const sibling = wrap(undefined, { tags }).cached;
    const written = cached.set(['k'], 'set');
    expect(await sibling('k')).toBe('loaded');
    await Promise.all([writes, written]);
    expect(await sibling('k')).toBe('set');
  });

  test('that end with markStale of its key is not stored, if it began before them', async () => {
    const relay = await startRelay(server.port, 40);
    onTestFinished(relay.stop);
    const { fn, loads } = createOrigin();
    const { cached } = (await openStore('ioredis', relay)).wrap(fn);
    const call = cached('k');
    await eventually(() => expect(loads).toHaveLength(1));
    const writes = [...range(2000).map((key) => cached.invalidate(key)), cached.markStale('k')];
    await flush();
    await Promise.all([loads[0].resolve('old'), call, ...writes]);
    expect(await (await openStore('redis', server)).wrap(() => 'new').cached('k')).toBe('new');
  });
});

describe.skipIf(!hasRedis)('a write behind 20,000 misses', () => {
  const server = useEmptyRedis();

  test('does not wait for them all', async () => {
    const { cached, fn } = (await openStore('ioredis', server)).wrap();
    await cached('first');
    const calls = Promise.all(range(20_000).map((key) => cached(key)));
    await cached.invalidate('first');
    expect(fn.mock.calls.length).toBeLessThan(2000);
    await calls;
  });
});
