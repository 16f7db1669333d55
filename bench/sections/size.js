import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { printTable, printTarget, whole } from '../support/harness.js';

const IMPORTS = {
  'swr-memo': "export { swr } from '../dist/index.js';",
  'lru-cache': "export { LRUCache } from 'lru-cache';",
  cachified: "export { cachified } from '@epic-web/cachified';",
  'async-cache-dedupe': "export { createCache } from 'async-cache-dedupe';",
  bentocache:
    "export { BentoCache, bentostore } from 'bentocache'; export { memoryDriver } from 'bentocache/drivers/memory';",
  'p-memoize': "export { default } from 'p-memoize';",
};

export async function size() {
  const resolveDir = fileURLToPath(new URL('..', import.meta.url));
  const sizes = {};
  for (const [subject, contents] of Object.entries(IMPORTS)) {
    const options = { bundle: true, minify: true, format: 'esm', platform: 'node', write: false };
    const [{ contents: minified }] = (await build({ stdin: { contents, resolveDir }, ...options })).outputFiles;
    sizes[subject] = [minified.length, gzipSync(minified, { level: 9 }).length];
  }
  const rows = Object.entries(sizes).map(([subject, bytes]) => [subject, ...bytes.map(whole)]);
  printTable('Size, with dependencies', ['Subject', 'Minified, B', 'Gzipped, B'], rows);
  console.log();
  printTarget('gzipped, kB', sizes['swr-memo'][1] / 1000, 24.5);
}
