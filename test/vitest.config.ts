import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export default defineConfig({
  root: path('..'),
  resolve: {
    alias: {
      'swr-memo/redis': path('../src/stores/redis/index.ts'),
      'swr-memo/kv': path('../src/stores/kv/index.ts'),
      'swr-memo/bus': path('../src/stores/bus/index.ts'),
      'swr-memo/inspect': path('../src/addons/inspect/index.ts'),
      'swr-memo/derived': path('../src/addons/derived/index.ts'),
      'swr-memo/otel': path('../src/addons/otel/index.ts'),
      'swr-memo': path('../src/index.ts'),
    },
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [...configDefaults.exclude, '**/*.slow.test.ts'],
    globalSetup: ['test/redis/support/require-redis.ts'],
    // By default one core is left idle. The extra worker runs while a test waits for its server.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 30_000,
    hookTimeout: 60_000,
  },
});
