import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { createOrigin, range } from '../support/origin.js';
import { eventually, writes } from './support/fleet.js';
import { openStore, useEmptyRedis } from './support/local.js';
import { hasRedis } from './support/server.js';

const options = { tags: (_value, key) => [`tag:${key}`], softTimeout: Infinity };

describe.skipIf(!hasRedis).each([1, 4])('two wrappers of one name and store, with %i partitions', (partitions) => {
  const server = useEmptyRedis();

  async function warmPair(storeOptions) {
    const { wrap } = await openStore('ioredis', server, { partitions, ...storeOptions });
    const load = vi.fn(() => 'old');
    const [writer, sibling] = range(2).map(() => wrap(load, options).cached);
    const stranger = wrap(() => 'kept', { ...options, name: 'other' }).cached;
    for (const cached of [writer, sibling, stranger]) await cached('k');
    load.mockClear().mockReturnValue('new');
    return { writer, sibling, stranger, load };
  }

  test.each(writes)('%s reaches the sibling before it resolves, and only once', async (method, args) => {
    const { writer, sibling, stranger, load } = await warmPair();
    await writer[method](...args);
    expect(await sibling('k')).toBe('new');
    await sleep(50);
    expect([sibling.peek('k'), stranger.peek('k')]).toMatchObject([
      { value: 'new', status: 'fresh' },
      { value: 'kept' },
    ]);
    expect(load).toHaveBeenCalledTimes(method === 'set' ? 0 : 1);
  });

  test.each(writes.filter(([method]) => method !== 'update'))('%s need not be awaited', async (method, args) => {
    const { writer, sibling } = await warmPair();
    writer[method](...args);
    expect(await sibling('k')).toBe('new');
  });

  test.each(writes)('%s reaches the sibling while Redis is frozen', async (method, args) => {
    const { writer, sibling } = await warmPair({ timeout: 300 });
    server.freeze();
    try {
      await writer[method](...args).catch(() => {});
      expect(await sibling('k')).toBe('new');
    } finally {
      server.thaw();
    }
  });

  test.each(writes)("%s fences the sibling's running load", async (method, args) => {
    const { wrap } = await openStore('redis', server, { partitions });
    const { fn, loads } = createOrigin();
    const sibling = wrap(fn, options).cached;
    const early = sibling('k');
    await eventually(() => expect(loads).toHaveLength(1));
    await wrap(() => 'new', options).cached[method](...args);
    await loads[0].resolve('outdated');
    expect([await early, sibling.peek('k')]).toEqual(['outdated', undefined]);
  });
});
