import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

const CALLS = {
  promise: { title: 'Awaiting an async function', plain: 'promise' },
  unrelated: { title: 'A hit on an unrelated wrapper', plain: 'unrelated' },
  derived: { title: 'A hit on a derived wrapper', plain: 'unrelated', limit: 1.15 },
  source: { title: 'A hit on a source', plain: 'unrelated', limit: 1.3 },
};

async function timeOfCalls() {
  const inputs = [
    ...['promise', 'unrelated'].map((target) => ({ target, usesDerived: false })),
    ...Object.keys(CALLS).map((target) => ({ target, usesDerived: true })),
  ];
  const [promise, unrelated, ...times] = await measureInTurn('derived-call', inputs, { rounds: 5, turns: 15 });
  const rows = Object.values(CALLS).map((call, index) => ({
    ...call,
    before: { promise, unrelated }[call.plain],
    after: times[index],
  }));
  printTable(
    'Calls in a process that uses derived',
    ['Call', 'Without derived, ns', 'With it, ns', 'Ratio'],
    rows.map(({ title, before, after }) => [title, whole(before), whole(after), (after / before).toFixed(2)]),
  );
  console.log();
  // Before Node 24, AsyncLocalStorage slows every promise, whatever a wrapper does.
  if (Number.parseInt(process.versions.node, 10) < 24) return;
  for (const { title, before, after, limit } of rows) if (limit) printTarget(title, after / before, limit);
}

async function bytesOfDependencies() {
  const counts = [0, 1, 5];
  const rows = [];
  for (const [title, shared] of Object.entries({ 'Its own': false, 'Shared by all': true })) {
    const bytes = [];
    for (const reads of counts) bytes.push(await measure('dependency', { reads, shared }));
    rows.push([title, ...[...bytes, (bytes[2] - bytes[1]) / (counts[2] - counts[1])].map(whole)]);
  }
  const header = ['Source entries read', ...counts.map((count) => `${count} read, B`), 'Each further one, B'];
  printTable('Memory of a derived entry', header, rows);
}

async function timeOfWrites() {
  const sizes = [10_000, 100_000];
  const rows = [];
  for (const readers of [1, 100, 10_000]) {
    const [small, large] = await measure('source-write', { sizes, readers });
    rows.push([whole(readers), whole(small), whole(large), (large / small).toFixed(2)]);
  }
  const header = ['Values that read it', ...sizes.map((entries) => `Of ${whole(entries)}, ns`), 'Ratio'];
  printTable('Invalidating one entry of a source', header, rows);
}

const SHAPES = {
  total: { title: 'Pages over one total of a tenth as many items', sizes: [1000, 10_000] },
  recursion: { title: 'Keys of a recursion', sizes: [500, 5000] },
  siblings: { title: 'Wrappers over one source', sizes: [500, 5000] },
  layers: { title: 'Wrappers, each over the one before', sizes: [500, 5000] },
};
const COSTS = {
  bytes: { title: 'Memory, MB', unit: 1e6 },
  refresh: { title: 'A refresh, ms', unit: 1 },
  write: { title: 'A write, ms', unit: 1 },
};

export async function growthOfGraphs() {
  const results = {};
  const rows = [];
  for (const [shape, { title, sizes }] of Object.entries(SHAPES)) {
    results[shape] = await measure('derived-growth', { shape, sizes });
    const [small, large] = results[shape];
    const cells = Object.entries(COSTS).flatMap(([cost, { unit }]) => [
      [small, large].map((result) => (result[cost] / unit).toFixed(2)).join(' → '),
      (large[cost] / small[cost]).toFixed(1),
    ]);
    rows.push([title, sizes.map(whole).join(' → '), ...cells]);
  }
  const header = ['Graph', 'Size', ...Object.values(COSTS).flatMap(({ title }) => [title, 'Ratio'])];
  printTable('Derived values at ten times the size', header, rows);
  console.log();
  printTarget('memory of 10,000 pages over one total, MB', results.total[1].bytes / 1e6, 25);
  printTarget('a write below them, ms', results.total[1].write, 100);
}

export async function derived() {
  await timeOfCalls();
  await bytesOfDependencies();
  await timeOfWrites();
  await growthOfGraphs();
}
