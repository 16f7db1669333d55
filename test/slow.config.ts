import { readdirSync, readFileSync } from 'node:fs';
import { configDefaults, defineConfig } from 'vitest/config';
import { CLIENTS } from './redis/support/clients.js';
import ordinary from './vitest.config.js';

const redisTests = new URL('redis/', import.meta.url);
const repeatedOnClients = readdirSync(redisTests)
  .filter((name) => name.endsWith('.test.ts') && !name.endsWith('.slow.test.ts'))
  .filter((name) => readFileSync(new URL(name, redisTests), 'utf8').includes('CLIENTS_UNDER_TEST'))
  .map((name) => `test/redis/${name}`);

// Some of these tests hold the product to real time, so there are no more workers than cores.
const { globalSetup, maxWorkers: _, ...shared } = ordinary.test;
const project = (test) => ({ ...ordinary, test: { ...shared, ...test } });

export default defineConfig({
  root: ordinary.root,
  test: {
    globalSetup,
    maxWorkers: '100%',
    projects: [
      project({
        name: 'slow',
        include: ['test/**/*.slow.test.ts'],
        exclude: configDefaults.exclude,
        env: { REDIS_CLIENTS: CLIENTS.join() },
      }),
      project({
        name: 'older clients',
        include: repeatedOnClients,
        env: { REDIS_CLIENTS: 'ioredis5,redis5' },
        // The other tests of these files have run in `npm test`.
        testNamePattern: /redis5/,
      }),
      project({
        name: 'more seeds',
        include: ['test/model/operations.test.ts', 'test/soak/soak.test.ts'],
        env: { MODEL_RUNS: '1000', SOAK_SEED: '9', SOAK_SEEDS: '16' },
        testNamePattern: /random op/,
      }),
    ],
  },
});
