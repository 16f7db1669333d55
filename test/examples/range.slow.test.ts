import { expect, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { clientOf, startOrigin } from './range-servers.js';

test('the client puts no more than its concurrency on the server for 10,000 stale keys', {
  timeout: 120_000,
}, async () => {
  let [open, most] = [0, 0];
  const origin = await startOrigin((response) => {
    most = Math.max(most, ++open);
    setTimeout(() => response.end(`${open--}`));
  });
  const client = clientOf([origin], { ttl: 0, concurrency: 8 });
  const expressions = range(10_000).map(String);
  for (const start of range(100))
    await Promise.all(expressions.slice(start * 100, start * 100 + 100).map(client.expand));
  most = 0;
  await Promise.all(expressions.map(client.expand));
  await vi.waitFor(() => expect(origin.requests).toHaveLength(20_000), 100_000);
  expect(most).toBeLessThanOrEqual(8);
  expect(most).toBeGreaterThan(1);
});
