import { configDefaults, defineConfig } from 'vitest/config';
import all from './vitest.config.js';

// The tests that need no server. The slowest of them are left out too: the build, examples, soak and fault runs.
export default defineConfig({
  ...all,
  test: {
    ...all.test,
    exclude: [...configDefaults.exclude, 'test/{build,examples,redis,soak}/**', 'test/**/fault-run/**'],
    globalSetup: [],
  },
});
