import { expect, test } from 'vitest';
import { here, run, tool } from './support.js';

test.each(['node', 'jsdom'])('a Jest project passes in the %s environment', async (environment) => {
  const report = JSON.parse(await run(tool('jest'), ['--json', '--env', environment], here('jest')));
  expect(report).toMatchObject({ numFailedTests: 0, numPassedTests: 13 });
});
