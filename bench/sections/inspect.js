import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

const HITS = {
  '16 keys': { count: 16 },
  '1,024 keys': { count: 1024 },
  '8,000 keys': { count: 8000 },
  '1,024 keys in a full cache': { count: 1024, maxEntries: 10_000 },
};

async function timeOfHits() {
  const rows = [];
  for (const [title, traffic] of Object.entries(HITS)) {
    const inputs = ['none', 'closed', 'open'].map((inspector) => ({ inspector, ...traffic }));
    const [none, closed, open] = await measureInTurn('inspected-call', inputs, { turns: 15 });
    rows.push({ title, none, closed: closed / none, open: open / none });
  }
  printTable(
    'A hit under an inspector',
    ['Traffic', 'Without one, ns', 'After close(), ratio', 'While open, ratio'],
    rows.map(({ title, none, closed, open }) => [title, whole(none), closed.toFixed(2), open.toFixed(2)]),
  );
  console.log();
  for (const { title, open } of rows) printTarget(`A watched hit, ${title}`, open, 2);
}

/** A row is largest when its sample is nearly full, and the shadow caches evict. */
async function bytesOfRow() {
  const rows = [];
  for (const count of [100, 2500, 9500, 12_000, 15_000, 40_000, 1e9]) {
    rows.push([count, await measure('inspected-memory', { count, calls: 150_000 })]);
  }
  printTable(
    'Memory of a row at the default maxEntries, after 150,000 calls',
    ['Keys', 'kB'],
    rows.map(([count, bytes]) => [whole(count), whole(bytes / 1000)]),
  );
  console.log();
  printTarget('The largest row, MB', Math.max(...rows.map(([, bytes]) => bytes)) / 1e6, 1);
}

export async function inspect() {
  await timeOfHits();
  await bytesOfRow();
  const { first, usual } = await measure('inspector-report', { count: 1000 });
  printTarget('The first report on 1,000 wrappers, ms', first, 100);
  printTarget('A later one, ms', usual, 100);
}
