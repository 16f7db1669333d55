import { measure, printTable, printTarget, whole } from '../support/harness.js';

const PEERS = ['lru-cache', 'cachified', 'bentocache', 'DataLoader alone'];

async function report(title, scenario, subjects, columns) {
  const results = {};
  for (const subject of subjects) results[subject] = await measure('origin', { scenario, subject });
  const all = {
    'Origin requests': ({ requests }) => whole(requests),
    'Peak at once': ({ peak }) => whole(peak),
    ...columns,
  };
  const rows = subjects.map((subject) => [subject, ...Object.values(all).map((show) => show(results[subject]))]);
  printTable(title, ['Subject', ...Object.keys(all)], rows);
  console.log();
  return results;
}

async function longOutage() {
  const inputs = {
    'swr-memo': { subject: 'swr-memo' },
    'swr-memo, keepWarm': { subject: 'swr-memo', options: { keepWarm: '24h' } },
    "swr-memo, backoff.max '5m'": { subject: 'swr-memo', options: { backoff: { max: '5m' } } },
    ...Object.fromEntries(PEERS.slice(0, 3).map((subject) => [subject, { subject }])),
  };
  const results = {};
  for (const [name, input] of Object.entries(inputs))
    results[name] = await measure('long-outage', { ...input, hours: 3 });
  printTable(
    'Loads in an outage of three hours, at a lifetime of one',
    ['Subject', 'A sound hour', 'Hour 1', 'Hour 2', 'Hour 3', 'All new after, min'],
    Object.entries(results).map(([name, { sound, hourly, recovery }]) => [
      name,
      ...[sound, ...hourly].map(whole),
      (recovery / 60_000).toFixed(1),
    ]),
  );
  console.log();
  const { sound, hourly, recovery } = results['swr-memo'];
  printTarget('loads in the worst hour', Math.max(...hourly), 2 * sound + 50);
  printTarget('all new after, min', recovery / 60_000, 61);
}

export async function origin() {
  await longOutage();

  const outage = await report('5,000 stale keys through a 3 s outage', 'outage', ['swr-memo', ...PEERS], {
    'Failed calls': ({ failed }) => whole(failed),
    'All new after, s': ({ recovery }) => (recovery / 1000).toFixed(1),
  });
  printTarget('loads a key', outage['swr-memo'].requests / 5000, 1.05);
  printTarget('all new after, s', outage['swr-memo'].recovery / 1000, 3);

  const cold = await report('A cold start of 5,000 keys', 'cold', [
    'swr-memo',
    'swr-memo, maxLoads 50',
    'swr-memo, batched',
    ...PEERS,
  ]);
  printTarget('peak with maxLoads 50', cold['swr-memo, maxLoads 50'].peak, 50);

  const batching = ['swr-memo, batched', 'swr-memo over DataLoader', 'lru-cache over DataLoader'];
  const pages = await report('Pages of 50 ids from SQLite', 'pages', ['swr-memo', ...batching, ...PEERS], {
    'Ids a refresh query': ({ idsARefresh }) => idsARefresh.toFixed(1),
  });
  printTarget('queries with batched / without', pages['swr-memo, batched'].requests / pages['swr-memo'].requests, 0.1);
  printTarget('refresh queries an id', 1 / pages['swr-memo, batched'].idsARefresh, 0.1);
}
