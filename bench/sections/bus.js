import { hasPostgres, startPostgres } from '../../test/bus/support/servers.js';
import { hasRedis, startRedis } from '../../test/redis/support/server.js';
import { measureInTurn, printTable, printTarget, whole } from '../support/harness.js';

const SUBJECTS = ['redisStore', 'postgresBus, pg', 'postgresBus, postgres.js', 'clusterBus', 'broadcastBus'];

async function report(ports) {
  const inputs = (workload, subjects) => subjects.map((subject) => ({ subject, workload, ports }));
  const results = await measureInTurn('bus', inputs('writes', SUBJECTS), { rounds: 1, by: ({ time }) => time });
  const [without, withBus] = await measureInTurn('bus', inputs('hit', ['no store', SUBJECTS[1]]));
  printTable(
    'From a write to another process',
    ['Store', 'Delay, µs', 'Writes a second, one by one', 'Writes a second, 5,000 at once'],
    results.map(({ time, inTurn, atOnce }, index) => [SUBJECTS[index], ...[time, inTurn, atOnce].map(whole)]),
  );
  console.log();
  for (const index of [1, 2]) {
    printTarget(`delay of ${SUBJECTS[index]} / redisStore`, results[index].time / results[0].time, 2);
    printTarget(`transactions for 5,000 at once, ${SUBJECTS[index]}`, results[index].transactions, 99);
  }
  printTarget('hit with a bus / without a store', withBus / without, 1.1);
}

export async function bus() {
  if (!hasRedis || !hasPostgres) return console.log('\nSkipping the bus section: it needs redis-server and Postgres.');
  const [redis, postgres] = await Promise.all([startRedis(), startPostgres({ isDurable: true })]);
  await report({ redis: redis.port, postgres: postgres.port }).finally(() =>
    Promise.all([redis.stop(), postgres.stop()]),
  );
}
