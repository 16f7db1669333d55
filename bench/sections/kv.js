import { measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

const WORKLOADS = { lone: 'one at a time', burst: '1,000 at once' };

export async function kv() {
  const results = [];
  for (const backend of ['disk', 'memory']) {
    for (const [workload, calls] of Object.entries(WORKLOADS)) {
      const inputs = ['swr-memo', 'cachified'].map((subject) => ({ subject, workload, backend }));
      const [ours, theirs] = await measureInTurn('kv', inputs, { by: ({ time }) => time });
      results.push({ label: `${backend}, ${calls}`, ours, theirs, ratio: ours.time / theirs.time });
    }
  }
  printTable(
    'A warm read through kvStore, on unstorage',
    ['Backend and calls', 'swr-memo, ns', 'Operations', 'cachified, ns', 'Operations', 'Ratio'],
    results.map(({ label, ours, theirs, ratio }) => [
      label,
      ...[ours, theirs].flatMap(({ time, operations }) => [whole(time), operations.toFixed(3)]),
      ratio.toFixed(2),
    ]),
  );
  console.log();
  for (const { label, ratio } of results) printTarget(`${label} / cachified`, ratio, 2);
}
