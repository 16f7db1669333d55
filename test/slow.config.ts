import { configDefaults, defineConfig } from 'vitest/config';
import ordinary from './vitest.config.js';

export default defineConfig({
  ...ordinary,
  test: { ...ordinary.test, include: ['test/**/*.slow.test.ts'], exclude: configDefaults.exclude },
});
