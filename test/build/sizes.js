import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

/** What a user imports, and the most bytes that it may take, minified and gzipped. */
export const SIZE_LIMITS = [
  ['{ swr }', 'swr-memo', 28_500],
  ['*', 'swr-memo', 34_500],
  ['*', 'swr-memo/redis', 27_500],
  ['*', 'swr-memo/kv', 16_400],
  ['*', 'swr-memo/bus', 5550],
  ['*', 'swr-memo/derived', 6000],
  ['*', 'swr-memo/otel', 2750],
  ['*', 'swr-memo/inspect', 19_500],
];

const project = fileURLToPath(new URL('../..', import.meta.url));

/** Bundles a module with its dependencies, apart from the OpenTelemetry API, which the application brings. */
export function sizeOf(code, folder = project) {
  const [{ contents }] = buildSync({
    stdin: { contents: code, resolveDir: folder },
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'node',
    external: ['@opentelemetry/api'],
    // The project's tsconfig.json would lead `swr-memo` to the source, and not to the build.
    tsconfigRaw: {},
    write: false,
  }).outputFiles;
  return { minified: contents.length, gzipped: gzipSync(contents, { level: 9 }).length };
}
