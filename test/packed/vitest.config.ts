import { fileURLToPath } from 'node:url';

export default {
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['test/*/*.check.ts'],
    globalSetup: ['test/packed/install.ts'],
    // By default one core is left idle, which doubles the time on a machine with two.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
};
