import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

export async function calls({ subjects: names = Object.keys(subjects) }) {
  const time = async (input) => {
    const times = await measureInTurn(
      'call',
      names.map((subject) => ({ subject, ...input })),
      { rounds: 5 },
    );
    return Object.fromEntries(names.map((name, index) => [name, times[index]]));
  };
  const hit = await time({ workload: 'hit' });
  const objectHit = await time({ workload: 'objectHit' });
  const nestedHit = await time({ workload: 'nestedHit' });
  const miss = await time({ workload: 'miss', entries: 10_000 });
  const memory = {};
  for (const subject of names) memory[subject] = await measure('memory', { subject });

  printTable(
    'Cost of a call',
    ['Subject', 'Hit, ns', 'Flat object, ns', 'Nested object, ns', 'New key, ns', 'An entry, B', 'Up front, kB'],
    names.map((name) => [
      name,
      ...[
        hit[name],
        objectHit[name],
        nestedHit[name],
        miss[name],
        memory[name].perEntry,
        memory[name].upFront / 1000,
      ].map(whole),
    ]),
  );
  const ours = 'swr-memo';
  console.log();
  printTarget('hit / floor', hit[ours] / hit.floor, 1.15);
  printTarget('flat object / lru-cache', objectHit[ours] / objectHit['lru-cache'], 1);
  printTarget('new key / async-cache-dedupe', miss[ours] / miss['async-cache-dedupe'], 0.75);
  printTarget('entry / lru-cache', memory[ours].perEntry / memory['lru-cache']?.perEntry, 1.5);
}
