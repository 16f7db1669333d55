import { swr } from '../../dist/index.js';
import { inspect } from '../../dist/inspect.js';
import { finish, median, range, readInput } from '../support/harness.js';

const { count } = readInput();
const inspector = inspect();
const wrappers = range(count).map((row) => swr(async () => 1, { name: `row ${row}`, staleAfter: 5, maxEntries: 20 }));
for (const cached of wrappers) for (const call of range(200)) await cached(call % 30);

const times = range(9).map(() => {
  const start = performance.now();
  const rows = inspector.report();
  if (rows.filter(({ sizes }) => sizes).length !== wrappers.length) throw new Error('a row lacks its prediction');
  return performance.now() - start;
});
finish({ first: times[0], usual: median(times) });
