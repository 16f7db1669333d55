import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SIZE_LIMITS, sizeOf } from './sizes.js';

test.each(SIZE_LIMITS)('%s from %s takes at most %i bytes, minified and gzipped', (names, entry, limit) => {
  expect(sizeOf(`export ${names} from '${entry}';`).gzipped).toBeLessThanOrEqual(limit);
});

test('every entry point has a limit', () => {
  const paths = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports);
  const entries = paths.filter((path) => path !== './package.json').map((path) => `swr-memo${path.slice(1)}`);
  expect(new Set(SIZE_LIMITS.map(([, entry]) => entry))).toEqual(new Set(entries));
});
