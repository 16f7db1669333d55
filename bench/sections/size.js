import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { printTable, printTarget, whole } from '../support/harness.js';

export async function size() {
  const entryPoints = [fileURLToPath(new URL('../../dist/index.js', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, format: 'esm', write: false });
  const minified = outputFiles[0].contents;
  const gzipped = gzipSync(minified, { level: 9 });
  printTable('The core, with p-limit', ['Minified, B', 'Gzipped, B'], [[minified.length, gzipped.length].map(whole)]);
  console.log();
  printTarget('gzipped, kB', gzipped.length / 1000, 7);
}
