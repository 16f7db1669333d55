import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';

test('the example serves the page, and each badly tuned cache gets its finding', { timeout: 150_000 }, async () => {
  const service = spawn(process.execPath, ['--import', 'tsx', 'examples/inspect.ts']);
  onTestFinished(() => service.kill());
  const [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(await once(service.stdout, 'data'));
  expect(await (await fetch(url)).text()).toContain('7 caches');

  async function findings() {
    const rows = await (await fetch(`${url}?format=json`)).json();
    return Object.fromEntries(rows.map(({ name, findings }) => [name, findings.map(({ code }) => code).join()]));
  }
  await expect.poll(findings, { timeout: 120_000, interval: 500 }).toEqual({
    users: '',
    prices: '',
    products: 'too-small',
    countries: 'rarely-changes',
    exchangeRates: 'callers-wait',
    search: 'no-hits',
    shippingQuotes: 'failing',
  });
});
