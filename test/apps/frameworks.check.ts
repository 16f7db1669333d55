import { afterEach, describe, expect, test, vi } from 'vitest';
import { here, run, tool, vitest } from './support.js';

const project = here('frameworks');
const FRAMEWORKS = {
  Vitest: (file) => vitest(project, file),
  Jest: async (file) =>
    JSON.parse(await run(tool('jest'), ['--json', '--no-cache', '--testTimeout=20000', file], project)),
};

afterEach(() => vi.unstubAllEnvs());

describe.each(Object.entries(FRAMEWORKS))('a %s project', (_, runSpec) => {
  test.each(['standard', 'experimental'])('spies on methods under %s decorators', async (decorators) => {
    vi.stubEnv('DECORATORS', decorators);
    expect(await runSpec('spies.spec.ts')).toMatchObject({ numFailedTests: 0, numPassedTests: 14 });
  });

  test.each(['standard', 'experimental'])('resets every cache with allCaches under %s decorators', async (kind) => {
    vi.stubEnv('DECORATORS', kind);
    expect(await runSpec('all-caches.spec.ts')).toMatchObject({ numFailedTests: 0, numPassedTests: 6 });
  });

  test('uses batched under the default fake timers', async () => {
    expect(await runSpec('timers.spec.ts')).toMatchObject({ numFailedTests: 0, numPassedTests: 20 });
  });
});
