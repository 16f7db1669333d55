import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { allCaches, swr } from 'swr-memo';
import { inspect } from 'swr-memo/inspect';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { FRAMEWORKS, mount } from './servers.js';

const PATIENTLY = { timeout: 30_000 };

let browser;
beforeAll(async () => {
  const executablePath = execFileSync('which', [process.env.CHROMIUM ?? 'chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath });
});
afterAll(() => browser?.close());

/** Mounts an inspector, and makes a tab that records its complaints and requests. */
async function setup(framework = 'Express', { showData = false, ...tab } = {}) {
  const inspector = inspect({ showData });
  const { url, stop } = await mount(framework, inspector);
  const page = await browser.newPage(tab);
  const [problems, requests] = [[], []];
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => requests.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    stop();
    inspector.close();
    await allCaches.close();
  });
  return { page, url, stop, problems, requests };
}

/** With SCREENSHOTS set to a folder, the checks leave pictures there. */
async function picture(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

/** A wrapper that has the finding `too-small`. */
async function crowded(name, value = 1) {
  const cached = swr(async () => value, { name, maxEntries: 10 });
  for (let call = 0; call < 300; call++) await cached(call % 30);
  return cached;
}

const overflowOf = (page) => page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);

describe.for(Object.keys(FRAMEWORKS))('under a path in %s', (framework) => {
  test('it starts empty, updates itself, leads to a wrapper and back, and asks for nothing else', async () => {
    const { page, url, problems, requests } = await setup(framework);
    await page.goto(url);
    expect(await page.innerText('main')).toContain('no open wrapper');
    await picture(page, 'empty');

    await crowded('products');
    await page.getByRole('link', { name: 'products' }).click();
    await page.getByRole('img', { name: /Hit rate by maxEntries.* 40: 90%/ }).waitFor();
    await page.getByRole('link', { name: 'All caches' }).click();
    await page.getByText('1 cache in this process').waitFor();
    expect(problems).toEqual([]);
    expect(requests.filter((request) => request.split('?')[0] !== url)).toEqual([]);
  });

  test('it answers HEAD and gives JSON', async () => {
    const { url } = await setup(framework);
    await crowded('products');
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
    expect(await (await fetch(`${url}?format=json`)).json()).toMatchObject([{ findings: [{ code: 'too-small' }] }]);
  });
});

test('among 300 wrappers, the one with a finding comes first', async () => {
  const { page, url } = await setup();
  const wrappers = Array.from({ length: 299 }, (_, index) => swr(async () => 1, { name: `cache ${index}` }));
  await Promise.all([...wrappers.map((cached) => cached()), crowded('last')]);
  await page.goto(`${url}/`);
  const names = await page.locator('tbody th').allInnerTexts();
  expect([names.length, names[0], names[1]]).toEqual([300, 'last', 'cache 0']);
  await picture(page, 'many');
});

test.for([320, 760, 1280])('long and hostile texts stay text, and fit in %i pixels', async (width) => {
  const { page, url, problems } = await setup('Express', { showData: true, viewport: { width, height: 900 } });
  const markup = `"'></title></script><img src=x onerror=alert(1)><b id=injected>&amp;`;
  const names = [markup, 'W'.repeat(5000), 'turned\u202Eround\0', 'half \uD83D', '__proto__', 'a&cache=b#c'];
  for (const name of names) {
    const cached = await crowded(name, { [markup]: name });
    await cached(name);
  }
  const error = Object.assign(new Error(markup.repeat(50)), { name: markup.repeat(50) });
  const broken = swr(() => Promise.reject(error), { name: 'broken' });
  await Promise.allSettled([1, 2, 3].map((id) => broken(id)));

  await page.goto(url);
  await picture(page, `hostile-${width}`);
  expect(await page.innerText('main')).toContain(markup);
  const links = await page.locator('main a').evaluateAll((all) => all.map(({ href }) => href));
  expect(new Set(links).size).toBe(names.length + 1);
  for (const link of [url, ...links]) {
    expect((await page.goto(link)).status()).toBe(200);
    expect([await page.locator('img, #injected').count(), await overflowOf(page)]).toEqual([0, 0]);
  }
  await page.goto(links[1]);
  await page.getByRole('heading', { name: 'Entries' }).scrollIntoViewIfNeeded();
  await picture(page, `entries-${width}`);
  expect(problems).toEqual([]);
});

test.for([400, 800, 1280])('the charts leave no hole in %i pixels', async (width) => {
  const { page, url } = await setup('Express', { viewport: { width, height: 900 } });
  await crowded('products');
  await page.goto(`${url}?cache=products`);
  const grid = await page.locator('.charts').boundingBox();
  const cards = await Promise.all((await page.locator('figure').all()).map((card) => card.boundingBox()));
  const rowEnds = new Map(cards.map(({ x, y, width }) => [y, Math.round(x + width)]));
  expect(new Set(rowEnds.values())).toEqual(new Set([Math.round(grid.x + grid.width)]));
});

test('it works by keyboard, and an update keeps the focus', async () => {
  const { page, url } = await setup();
  const cached = await crowded('products');
  await page.goto(url);
  const focused = () => page.evaluate(() => document.activeElement.textContent);
  for (const label of ['JSON', 'Pause', 'products']) {
    await page.keyboard.press('Tab');
    expect(await focused()).toBe(label);
  }
  await Promise.all([cached(1), crowded('another')]);
  await page.getByText('2 caches').waitFor();
  expect(await focused()).toBe('products');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'products' }).waitFor();
});

test('Pause holds the figures, and the page says when the server is gone', async () => {
  const { page, url, stop, requests } = await setup();
  await page.clock.install();
  await page.goto(url);
  await page.getByRole('button', { name: 'Pause' }).press('Enter');
  const asked = requests.length;
  await page.clock.runFor(20_000);
  expect(requests).toHaveLength(asked);
  stop();
  await page.getByRole('button', { name: 'Resume' }).press('Enter');
  await expect.poll(() => page.getByRole('status').innerText(), PATIENTLY).toContain('does not answer');
});

test('it follows the light or dark of the system', async () => {
  const { page, url } = await setup();
  await page.goto(url);
  async function brightnessIn(colorScheme) {
    await page.emulateMedia({ colorScheme });
    const colours = await page.evaluate(() => {
      const { backgroundColor, color } = getComputedStyle(document.body);
      return [backgroundColor, color];
    });
    return colours.map((colour) => (Number(/\d+/.exec(colour)[0]) > 127 ? 'bright' : 'dim'));
  }
  expect(await brightnessIn('light')).toEqual(['bright', 'dim']);
  expect(await brightnessIn('dark')).toEqual(['dim', 'bright']);
});
