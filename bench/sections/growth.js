import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

export async function growth() {
  const rows = [];
  for (const entries of [10_000, 100_000, 1_000_000]) {
    const inputs = ['hit', 'miss'].flatMap((workload) =>
      ['floor', 'swr-memo'].map((subject) => ({ subject, workload, entries })),
    );
    rows.push([entries, ...(await measureInTurn('call', inputs, { rounds: 3 }))].map(whole));
  }
  printTable('Growth', ['Entries', 'Floor hit, ns', 'Our hit, ns', 'Floor new key, ns', 'Our new key, ns'], rows);
  console.log();
  const stall = Math.max(await measure('sweep'), await measure('sweep'), await measure('sweep'));
  printTarget('longest stall while 1,000,000 entries are swept, ms', stall, 20);

  printTable(
    'Distinct keys through maxEntries: 1000, with tags and hanging refreshes',
    ['Keys so far', 'Heap, kB', 'Entries', 'Queued'],
    (await measure('churn')).map(({ count, bytes, entries, queued }) =>
      [count, bytes / 1000, entries, queued].map(whole),
    ),
  );
}
