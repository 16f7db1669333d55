import { defineConfig } from 'vitest/config';
import all from './vitest.config.js';

// The tests that need no server. The slowest of them are left out too: those of the build, the examples, the types and
// earlier releases, and the soak.
export default defineConfig({
  ...all,
  test: {
    ...all.test,
    exclude: [
      ...all.test.exclude,
      'test/{build,examples,redis,soak,types}/**',
      'test/bus/{postgres/**,example.*,workers.*}',
      'test/kv/mixed-releases.*',
    ],
    globalSetup: [],
  },
});
