import { readFileSync, rmSync } from 'node:fs';
import { defineConfig, type Options } from 'tsup';

const licenceFiles: Record<string, string> = { 'p-limit': 'license', 'yocto-queue': 'license', devalue: 'LICENSE' };

function build(entry: Record<string, string>, format: Options['format'], bundled: string[] = []): Options {
  const notices = bundled.map(
    (name) => `/*! Includes ${name}:\n\n${readFileSync(`node_modules/${name}/${licenceFiles[name]}`, 'utf8')}*/`,
  );
  return {
    entry,
    format,
    target: 'es2022',
    dts: true,
    removeNodeProtocol: false,
    noExternal: bundled,
    banner: { js: notices.join('\n') },
  };
}

// tsup runs these builds side by side, so with its `clean` option one of them would delete the files of another.
rmSync('dist', { recursive: true, force: true, maxRetries: 3 });

export default defineConfig([
  build({ index: 'src/index.ts' }, 'esm'),
  // p-limit is ESM-only, and Node 20 cannot always require() such a package.
  build({ index: 'src/index.ts' }, 'cjs', ['p-limit', 'yocto-queue']),
  // devalue promises no stable format between its versions, and the records need one. It is ESM-only too.
  build({ redis: 'src/stores/redis/index.ts' }, ['esm', 'cjs'], ['devalue']),
  build({ kv: 'src/stores/kv/index.ts' }, 'esm', ['devalue']),
  build({ kv: 'src/stores/kv/index.ts' }, 'cjs', ['devalue', 'p-limit', 'yocto-queue']),
  build({ bus: 'src/stores/bus/index.ts' }, ['esm', 'cjs']),
  build({ inspect: 'src/addons/inspect/index.ts' }, ['esm', 'cjs']),
  build({ derived: 'src/addons/derived/index.ts' }, ['esm', 'cjs']),
  build({ otel: 'src/addons/otel/index.ts' }, ['esm', 'cjs']),
]);
