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
  printTable(
    'With Redis',
    ['Call', 'Time, ns', 'Round trips'],
    [
      ['fresh hit, no store', without],
      ['fresh hit, with a store', withStore],
      ...names.map((name, index) => [`local miss, ${name}`, misses[index]]),
    ].map(([call, { time, commands }]) => [call, whole(time), commands.toFixed(1)]),
  );
  console.log();
  printTarget('hit with a store / without', withStore.time / without.time, 1.1);

  async function originLoads(processes, shared) {
    const input = { port, processes, shared, name: `fleet-${processes}-${shared}` };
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
}

export async function redis() {
  if (!hasRedis) return console.log('\nSkipping the Redis section: redis-server is not on PATH.');
  const server = await startRedis();
  await report(server.port).finally(server.stop);
}
