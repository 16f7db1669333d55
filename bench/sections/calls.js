import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

const OURS = 'swr-memo';
const WORKLOADS = {
  hit: 'Hit',
  evicted: 'Hit, after evictions',
  flat: 'Flat object',
  nested: 'Nested object',
  three: 'Three arguments',
  miss: 'New key',
};

const OUR_WORKLOADS = { stale: 'Stale hit', objectMiss: 'New object key' };
const ENTRIES = { plain: 'An entry', nested: 'With a nested key, once hit', tagged: 'With two tags' };

const inputOf = (workload) => ({ workload, entries: workload === 'miss' ? 10_000 : undefined });

async function timeEach(workload, names, rounds) {
  const times = await measureInTurn(
    'call',
    names.map((subject) => ({ subject, ...inputOf(workload) })),
    { rounds, turns: 15 },
  );
  return Object.fromEntries(names.map((name, index) => [name, times[index]]));
}

/** The time of one of our workloads, and that of a fresh hit which takes turns with it. */
async function timeBesideHit(workload) {
  const inputs = [workload, 'hit'].map((name) => ({ subject: OURS, ...inputOf(name) }));
  const [time, hit] = await measureInTurn('call', inputs, { rounds: 5, turns: 15 });
  return { time, hit };
}

async function compareWith(build) {
  const rows = [];
  for (const [workload, title] of Object.entries({ ...WORKLOADS, ...OUR_WORKLOADS })) {
    const input = { subject: OURS, ...inputOf(workload) };
    const [other, ours] = await measureInTurn('call', [{ ...input, build }, input], { rounds: 5, turns: 15 });
    rows.push([title, whole(other), whole(ours), (ours / other).toFixed(2)]);
  }
  printTable('Beside another build', ['Workload', 'That, ns', 'This, ns', 'Ratio'], rows);

  const sizes = [];
  for (const [workload, title] of Object.entries(ENTRIES)) {
    const { perEntry: other } = await measure('memory', { subject: OURS, workload, build });
    const { perEntry: ours } = await measure('memory', { subject: OURS, workload });
    sizes.push([title, whole(other), whole(ours), (ours / other).toFixed(2)]);
  }
  const other = await measure('wrapper', { subject: OURS, build });
  const ours = await measure('wrapper', { subject: OURS });
  sizes.push(['A wrapper called once', whole(other), whole(ours), (ours / other).toFixed(2)]);
  printTable('Memory beside another build', ['What', 'That, B', 'This, B', 'Ratio'], sizes);
}

export async function calls({ subjects: names = Object.keys(subjects), against }) {
  if (against) return compareWith(against);
  const times = {};
  for (const workload in WORKLOADS) times[workload] = await timeEach(workload, names, 5);
  const long = await timeEach('long', [OURS, 'SHA-256'], 3);
  const stale = await timeBesideHit('stale');
  const traced = await timeBesideHit('traced');
  const memory = {};
  for (const subject of names) {
    memory[subject] = {
      ...(await measure('memory', { subject, workload: 'plain' })),
      nested: (await measure('memory', { subject, workload: 'nested' })).perEntry,
      wrapper: await measure('wrapper', { subject }),
    };
  }
  const tagged = await measure('memory', { subject: OURS, workload: 'tagged' });

  printTable(
    'Time of a call, ns',
    ['Subject', ...Object.values(WORKLOADS)],
    names.map((name) => [name, ...Object.values(times).map((time) => whole(time[name]))]),
  );
  printTable(
    'Our other hits',
    ['Workload', 'Time, ns', 'A fresh hit beside it, ns'],
    [
      ['Stale, with its refresh under way', whole(stale.time), whole(stale.hit)],
      ['Fresh, under traceLoads', whole(traced.time), whole(traced.hit)],
    ],
  );
  printTable(
    'Memory',
    ['Subject', 'An entry, B', `${ENTRIES.nested}, B`, 'Up front, kB', 'A wrapper called once, B'],
    names.map((name) => [
      name,
      ...[memory[name].perEntry, memory[name].nested, memory[name].upFront / 1000, memory[name].wrapper].map(whole),
    ]),
  );
  console.log();
  const ratio = (time, peer) => time[OURS] / time[peer];
  printTarget('hit / floor', ratio(times.hit, 'floor'), 1.1);
  printTarget('hit after evictions / floor', ratio(times.evicted, 'floor'), 1.15);
  printTarget('stale hit / our fresh hit', stale.time / stale.hit, 1.6);
  printTarget('hit under traceLoads / our fresh hit', traced.time / traced.hit, 1.1);
  printTarget('flat object / lru-cache', ratio(times.flat, 'lru-cache'), 0.5);
  printTarget('nested object / lru-cache', ratio(times.nested, 'lru-cache'), 1);
  printTarget('three arguments / lru-cache', ratio(times.three, 'lru-cache'), 0.75);
  printTarget('200 kB text / one SHA-256 of it', ratio(long, 'SHA-256'), 2);
  printTarget('new key / async-cache-dedupe', ratio(times.miss, 'async-cache-dedupe'), 0.55);
  printTarget('entry / lru-cache', memory[OURS].perEntry / memory['lru-cache']?.perEntry, 1.1);
  printTarget('a wrapper, B', memory[OURS].wrapper, 6000);
  printTarget('wrapper / lru-cache', memory[OURS].wrapper / memory['lru-cache']?.wrapper, 1);
  console.log(
    `- entry with a nested key / lru-cache: ${(memory[OURS].nested / memory['lru-cache']?.nested).toFixed(2)}`,
  );
  console.log(`- entry with two tags, B: ${whole(tagged.perEntry)}`);
}
