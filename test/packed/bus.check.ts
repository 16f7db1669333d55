import { expect, inject, test } from 'vitest';
import { runInChromium } from './chromium.js';
import { bundle } from './tools.js';

const { app } = inject('packed');

test('two tabs of Chromium invalidate each other, and each keeps the rest', async () => {
  const result = await runInChromium(bundle(app, 'bus-page.js'));
  expect(JSON.parse(result)).toEqual({ first: ['set', 4, 3], second: [4, 2, 3] });
});
