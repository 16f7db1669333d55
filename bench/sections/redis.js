import { hasRedis, startRedis } from '../../test/redis/support/server.js';
import { measure, measureInTurn, printTable, printTarget, range, whole } from '../support/harness.js';

async function report(port) {
  const timeOf = (workload, names) =>
    measureInTurn(
      'redis',
      names.map((subject) => ({ subject, workload, port })),
      { by: ({ time }) => time },
    );

  const [without, withStore] = await timeOf('hit', ['without a store', 'swr-memo']);
  const names = ['bare GET', 'swr-memo', 'bentocache'];
  const misses = await timeOf('miss', names);
  const bursts = await timeOf('burst', names);
  printTable(
    'With Redis',
    ['Call', 'Time, ns', 'Commands', 'Redis CPU, ns'],
    [
      ['fresh hit, no store', without],
      ['fresh hit, with a store', withStore],
      ...names.map((name, index) => [`a lone local miss, ${name}`, misses[index]]),
      ...names.map((name, index) => [`each of 1,000 at once, ${name}`, bursts[index]]),
    ].map(([call, { time, commands, cpu }]) => [call, whole(time), commands.toFixed(3), whole(cpu)]),
  );
  console.log();
  printTarget('hit with a store / without', withStore.time / without.time, 1.1);
  printTarget('a lone local miss / bentocache', misses[1].time / misses[2].time, 1.2);
  printTarget('1,000 at once / bentocache', bursts[1].time / bursts[2].time, 1);

  async function originLoads(processes, shared, keys) {
    const input = { port, processes, shared, keys, calls: keys, name: `fleet-${processes}-${shared}-${keys}` };
    const loads = await Promise.all(range(processes).map(() => measure('member', input)));
    return loads.reduce((sum, count) => sum + count);
  }
  const rows = [];
  for (const processes of [1, 2, 4, 8]) {
    rows.push([processes, await originLoads(processes, false), await originLoads(processes, true)]);
  }
  printTable(
    'Origin loads for 10 cold keys, each called 100 times a process',
    ['Processes', 'No store', 'Redis'],
    rows,
  );
  const loadsAKey = [];
  for (const keys of [1000, 10_000, 50_000]) {
    loadsAKey.push([whole(keys), ((await originLoads(2, true, keys)) / keys).toFixed(2)]);
  }
  printTable('Cold keys, all called at once in each of two processes', ['Keys', 'Loads a key'], loadsAKey);

  const outages = [];
  for (const members of [1, 8])
    outages.push([members, ...(await measure('fleet-outage', { port, members, hours: 3 }))]);
  printTable(
    'Loads of 20 keys in an outage, at a lifetime of an hour',
    ['Members', 'Hour 1', 'Hour 2', 'Hour 3'],
    outages,
  );
}

export async function redis() {
  if (!hasRedis) return console.log('\nSkipping the Redis section: redis-server is not on PATH.');
  const server = await startRedis();
  await report(server.port).finally(server.stop);
}
