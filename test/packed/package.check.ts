import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { bundle, createApp, here, run, tool } from './tools.js';

const { scratch, tarball, app } = inject('packed');

test('publint is clean', async () => {
  expect(await run(tool('publint'), ['--strict', tarball])).toContain('All good');
});

test('the types are right for every entry point and resolution', async () => {
  expect(await run(tool('attw'), [tarball, '--no-definitely-typed'])).toContain('No problems found');
});

test('it brings p-limit alone, and carries the notices of what it bundles', () => {
  const installed = readdirSync(join(app, 'node_modules')).filter((name) => !name.startsWith('.'));
  expect(installed).toEqual(['p-limit', 'swr-memo', 'yocto-queue']);
  const built = (file) => readFileSync(join(app, 'node_modules/swr-memo/dist', file), 'utf8');
  expect(built('index.cjs')).toMatch(/Includes p-limit:\s+MIT License/);
  expect(built('redis.cjs')).toMatch(/Includes devalue:\s+Copyright/);
});

test('each entry point exports what is documented, and no more, to import and to require', async () => {
  const documented = {
    'swr-memo': ['TimeoutError', 'allCaches', 'batched', 'byContent', 'helpersOf', 'swr', 'swrMethod', 'withSignal'],
    'swr-memo/redis': ['redisStore'],
    'swr-memo/kv': ['kvStore'],
    'swr-memo/bus': ['broadcastBus', 'busStore', 'clusterBus', 'postgresBus'],
    'swr-memo/inspect': ['inspect'],
    'swr-memo/derived': ['derived'],
    'swr-memo/otel': ['instrument', 'traceLoads'],
  };
  const require = createRequire(here('../../package.json'));
  const entries = Object.keys(require('swr-memo/package.json').exports)
    .filter((path) => path !== './package.json')
    .map((path) => `swr-memo${path.slice(1)}`);
  expect(Object.fromEntries(entries.map((entry) => [entry, Object.keys(require(entry))]))).toEqual(documented);
  const imported = `
    const names = {};
    for (const entry of ${JSON.stringify(entries)}) names[entry] = Object.keys(await import(entry));
    console.log(JSON.stringify(names));`;
  const printed = await run(process.execPath, ['--input-type=module', '--eval', imported], here('../..'));
  expect(JSON.parse(printed)).toEqual(documented);
});

test('the derived entry point brings no second copy of the core, and the core none of it', () => {
  const built = (file) => readFileSync(join(app, 'node_modules/swr-memo/dist', file), 'utf8');
  const partsIn = (file) => ['function swr(', 'node:async_hooks'].filter((part) => built(file).includes(part));
  for (const extension of ['js', 'cjs']) {
    expect(partsIn(`index.${extension}`)).toEqual(['function swr(']);
    expect(partsIn(`derived.${extension}`)).toEqual(['node:async_hooks']);
  }
});

test.each(['bus.js', 'bus.cjs', 'inspect.js', 'inspect.cjs'])('%s brings no second copy of the core', (file) => {
  expect(readFileSync(join(app, 'node_modules/swr-memo/dist', file), 'utf8')).not.toContain('function swr(');
});

test('a bundle has the code for methods only if it imports them', () => {
  const bundleOf = (names) => {
    writeFileSync(join(app, 'entry.js'), `export { ${names} } from 'swr-memo';`);
    return bundle(app, 'entry.js');
  };
  const partsIn = (code) => ['Layer', 'layersByHolder', 'bindingsByWrapper'].filter((name) => code.includes(name));
  expect(partsIn(bundleOf('swr'))).toEqual([]);
  expect(partsIn(bundleOf('swrMethod, helpersOf'))).toHaveLength(3);
});

test('the last commit installs from a git URL', { timeout: 300_000 }, async () => {
  const folder = await createApp(join(scratch, 'from-git'), `git+file://${here('../..')}`, '--allow-git=root');
  expect(await run(process.execPath, ['import.js'], folder)).toBe('passed');
  expect(await run(process.execPath, ['--no-experimental-require-module', 'require.cjs'], folder)).toBe('passed');
});
