import { measure, measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

const OURS = 'swr-memo';
const WARM = "swr-memo, keepWarm '2h'";
const QUIET = {
  'TTL cache': { subject: 'TTL cache' },
  'lru-cache, allowStale': { subject: 'lru-cache, allowStale' },
  cachified: { subject: 'cachified' },
  [OURS]: { subject: OURS },
  "swr-memo, waitAfter '10m'": { subject: OURS, options: { waitAfter: '10m' } },
  [WARM]: { subject: OURS, options: { keepWarm: '2h' } },
  'swr-memo, both': { subject: OURS, options: { keepWarm: '2h', waitAfter: '10m' } },
};

const minutes = (time) => (time / 60_000).toFixed(1);

async function quietService() {
  const results = {};
  for (const [name, input] of Object.entries(QUIET)) results[name] = await measure('quiet', input);
  printTable(
    'A quiet service, for a simulated week',
    ['Subject', 'Calls that wait, %', 'p99 age, min', 'Greatest age, min', 'Loads an hour'],
    Object.entries(results).map(([name, { waitShare, p99Age, greatestAge, loadsAnHour }]) => [
      name,
      (waitShare * 100).toFixed(2),
      minutes(p99Age),
      minutes(greatestAge),
      whole(loadsAnHour),
    ]),
  );
  console.log();
  printTarget('calls that wait under keepWarm, %', results[WARM].waitShare * 100, 0.1);
  printTarget('p99 age under keepWarm, min', results[WARM].p99Age / 60_000, 5);
  console.log(
    `- loads under keepWarm / without: ${(results[WARM].loadsAnHour / results[OURS].loadsAnHour).toFixed(2)}`,
  );
}

async function costOfKeepWarm() {
  const inputs = [10_000, 100_000].flatMap((entries) => [1000, entries].map((due) => ({ entries, due })));
  const times = await measureInTurn('warm', inputs, { turns: 7 });
  printTable(
    'The work of keepWarm',
    ['Keys', 'Due each minute', 'A refresh, ns'],
    inputs.map(({ entries, due }, index) => [entries, due, times[index]].map(whole)),
  );
  console.log();

  const hits = ['hit', 'warm'].map((workload) => ({ subject: OURS, workload }));
  const [plain, warm] = await measureInTurn('call', hits, { rounds: 5, turns: 15 });
  printTarget('hit under keepWarm / a plain hit', warm / plain, 2);
  const { perEntry } = await measure('memory', { subject: OURS, workload: 'warm' });
  console.log(`- entry under keepWarm, B: ${whole(perEntry)}`);
}

export async function freshness() {
  await quietService();
  await costOfKeepWarm();
}
