import { expect, test } from 'vitest';
import { advance, createOrigin, flush, useFakeTime, watch } from '../support/origin.js';
import { backend, delay, during, start } from './support.js';

useFakeTime();

const WRITE_TIME = 80;
const slowToWrite = (data) => backend(data, (method) => method === 'set' && delay(WRITE_TIME));

test.each(['update', 'markStale'])(
  'a stream of %s that outpaces the backend resolves, and advances',
  async (method) => {
    let origin = 0;
    async function load() {
      const value = origin;
      await delay(80);
      return value;
    }
    const { cached } = start(slowToWrite(new Map()), load);
    await during(1000, cached('k'));
    const writes = [];
    while (origin < 60) {
      origin++;
      writes.push(watch(cached[method]('k')));
      cached('k');
      await advance(50);
    }
    expect(cached.peek('k').value).toBeGreaterThan(50);
    expect(writes.slice(0, 50).filter(({ state }) => state !== 'resolved')).toEqual([]);
  },
);

test.each([
  ['update', 'second'],
  ['invalidate', 'loaded'],
])('an update that a pending %s has overtaken resolves once the old record is gone', async (method, expected) => {
  const data = new Map();
  const { fn, loads } = createOrigin();
  const { cached } = start(slowToWrite(data), fn);
  await during(1000, cached.set(['k'], 'old'));
  const later = cached.update('k').then(() => start(new Map(data)).cached('k'));
  await flush();
  cached[method]('k');
  await flush();
  await loads[1]?.resolve('second');
  await loads[0].resolve('first');
  expect(await during(1000, later)).toBe(expected);
});
