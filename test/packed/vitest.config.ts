import { fileURLToPath } from 'node:url';

export default {
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/*/*.check.ts'],
    globalSetup: ['test/packed/install.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
};
