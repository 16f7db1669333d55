import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineConfig, type Options } from 'tsup';

/** Each entry point, and its module in `src`. */
const modules = {
  index: 'index',
  redis: 'stores/redis/index',
  kv: 'stores/kv/index',
  bus: 'stores/bus/index',
  inspect: 'addons/inspect/index',
  derived: 'addons/derived/index',
  otel: 'addons/otel/index',
};

const licenceFiles: Record<string, string> = { 'p-limit': 'license', 'yocto-queue': 'license', devalue: 'LICENSE' };

function code(name: keyof typeof modules, format: Options['format'], bundled: string[] = []): Options {
  const notices = bundled.map(
    (name) => `/*! Includes ${name}:\n\n${readFileSync(`node_modules/${name}/${licenceFiles[name]}`, 'utf8')}*/`,
  );
  return {
    entry: { [name]: `src/${modules[name]}.ts` },
    format,
    target: 'es2022',
    removeNodeProtocol: false,
    noExternal: bundled,
    banner: { js: notices.join('\n') },
  };
}

/**
 * tsc writes the declarations once, and tsup bundles them for each entry point. Given the source, tsup would compile it
 * again for each one.
 */
function declarations(): Options[] {
  const folder = mkdtempSync(join(tmpdir(), 'swr-memo-declarations-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const tsc = ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.build.json', '--outDir', folder];
  execFileSync(process.execPath, tsc, { stdio: 'inherit' });
  return Object.entries(modules).map(([name, path]) => ({
    entry: { [name]: join(folder, `${path}.d.ts`) },
    format: ['esm', 'cjs'],
    dts: { only: true },
  }));
}

// tsup runs these builds side by side, so with its `clean` option one of them would delete the files of another.
rmSync('dist', { recursive: true, force: true, maxRetries: 3 });

export default defineConfig(({ dts }) => [
  code('index', 'esm'),
  // p-limit is ESM-only, and Node 20 cannot always require() such a package.
  code('index', 'cjs', ['p-limit', 'yocto-queue']),
  // devalue promises no stable format between its versions, and the records need one. It is ESM-only too.
  code('redis', ['esm', 'cjs'], ['devalue']),
  code('kv', 'esm', ['devalue']),
  code('kv', 'cjs', ['devalue', 'p-limit', 'yocto-queue']),
  code('bus', ['esm', 'cjs']),
  code('inspect', ['esm', 'cjs']),
  code('derived', ['esm', 'cjs']),
  code('otel', ['esm', 'cjs']),
  ...(dts === false ? [] : declarations()),
]);
