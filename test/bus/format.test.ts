// format-1.json holds released messages, and must not change. `left` says for each of three keys whether a reader's
// entry is then fresh (F), stale (S) or gone (-).
import { busStore } from 'swr-memo/bus';
import { expect, test } from 'vitest';
import messages from './format-1.json';
import { counting, memoryBus } from './support/index.js';

const KEYS = [7, 'é', { id: 7 }];

test.each(messages)('$text is read', async ({ text, left }) => {
  const bus = memoryBus();
  const { cached, errors } = counting(busStore(bus), { tags: (_value, key) => (key.id ? [] : [`user:${key}`]) });
  await Promise.all(KEYS.map((key) => cached(key)));
  bus.deliver(text);
  expect(KEYS.map((key) => cached.peek(key)?.status[0].toUpperCase() ?? '-').join('')).toBe(left);
  expect(errors).toEqual([]);
});

test.each(messages.filter(({ write }) => write))('$text is written', async ({ write: [method, ...args], text }) => {
  const bus = memoryBus();
  await counting(busStore(bus)).cached[method](...args);
  expect(bus.sent[0].replace(/"from":"\w+"/, '"from":"1_2"')).toBe(text);
});
