import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'tsup';

const SOURCE = ['src/index.ts', 'src/stores/kv/index.ts', 'test/support/invariants.ts'];

/**
 * Bundles the library into one module that a worker can import, and resolves with its URL. `dist` is the folder of
 * another build, to take in place of the source.
 */
export async function bundleLibrary(outDir, dist) {
  const modules = dist ? [join(dist, 'index.js'), join(dist, 'kv.js')] : SOURCE;
  const entry = join(outDir, 'entry.js');
  writeFileSync(entry, modules.map((path) => `export * from ${JSON.stringify(resolve(path))};`).join('\n'));
  await build({
    entry: { library: entry },
    outDir,
    format: 'esm',
    target: 'es2022',
    config: false,
    silent: true,
    removeNodeProtocol: false,
    noExternal: ['p-limit', 'devalue'],
    outExtension: () => ({ js: '.mjs' }),
    esbuildOptions(options) {
      options.nodePaths = [resolve('node_modules')];
    },
  });
  return pathToFileURL(join(outDir, 'library.mjs')).href;
}
