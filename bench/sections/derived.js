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

export async function derived() {
  await timeOfCalls();
  await bytesOfDependencies();
  await timeOfWrites();
}
