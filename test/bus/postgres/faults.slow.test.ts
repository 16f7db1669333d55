// Four processes call and write while their connections die and Postgres restarts. Widen the run with FAULT_SEED and
// FAULT_ROUNDS. No value ever goes stale, so only the bus can bring a new one.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../soak/random.js';
import { range } from '../../support/origin.js';
import { CLIENTS } from '../support/clients.js';
import { eventually } from '../support/index.js';
import { startMember } from '../support/members.js';
import { startProxy } from '../support/proxy.js';
import { lacksPostgres, usePostgres } from './support.js';

const KEYS = range(200);
const STREAM = 'stream';
const server = usePostgres();

async function refuse(proxy) {
  proxy.isRefusing = true;
  proxy.cut('all');
  await sleep(700);
  proxy.isRefusing = false;
}

async function restart(signal) {
  await server.halt(signal);
  await sleep(300);
  await server.start();
}

/** Each is given the proxies of one process with pg and one with postgres.js. */
const FAULTS = {
  none() {},
  'cut off': (proxies) => Promise.all(proxies.map(refuse)),
  killed: (_, admin) =>
    admin.query(
      'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = user AND pid <> pg_backend_pid()',
    ),
  async silenced([withPg, withPostgresJs]) {
    for (const proxy of [withPg, withPostgresJs]) proxy.silence('all');
    await sleep(1500);
    // postgres.js waits for the system to close a dead connection. With pg, the bus has to notice it.
    withPostgresJs.cut('all');
  },
  restarted: () => restart('SIGINT'),
  crashed: () => restart('SIGQUIT'),
};
const ROUNDS = Number(process.env.FAULT_ROUNDS ?? Object.keys(FAULTS).length);

/** Repeats the action, without waiting for it, until the returned function is called. That waits for them all. */
function repeat(pause, action) {
  const running = [];
  const timer = setInterval(() => running.push(action()), pause);
  onTestFinished(() => clearInterval(timer));
  return () => {
    clearInterval(timer);
    return Promise.all(running);
  };
}

test.skipIf(lacksPostgres)('no write is lost, and every process advances', { timeout: ROUNDS * 60_000 }, async () => {
  const random = new Random(Number(process.env.FAULT_SEED ?? 1));
  const pick = (choices) => random.pick(...choices);
  const versions = new Map();
  const versionOf = (key) => versions.get(key) ?? 0;
  const change = (key) => versions.set(key, versionOf(key) + 1).get(key);
  const load = (key) => sleep(key === STREAM ? 100 : pick([0, 5, 40]), versionOf(key));
  const proxies = await Promise.all(range(4).map(() => startProxy(server.port)));
  const admin = CLIENTS.pg(server.port);
  for (const stop of [admin.end, ...proxies.map((proxy) => proxy.stop)]) onTestFinished(stop);
  const started = proxies.map(({ port }, index) => startMember(index % 2 ? 'postgres.js' : 'pg', load, port));
  const fleet = (await Promise.all(started)).map(({ remote }) => remote);
  const everywhere = (action) => Promise.all(fleet.map(action));
  const notify = (key) => admin.query(`SELECT pg_notify('swr_memo', '{"tags":["user:${key}"]}')`);
  const outcomes = { resolved: 0, rejected: 0 };

  /** A `set` that overlaps a later change of its key would store an old value, with any store. */
  const busy = new Set();

  async function write() {
    const [writer, key] = [pick(fleet), pick(KEYS)];
    if (busy.has(key)) return;
    busy.add(key);
    const version = change(key);
    const [method, ...args] = pick([
      ['invalidate', key],
      ['invalidateTag', `user:${key}`],
      ['set', [key], version],
      ['update', key],
    ]);
    await writer[method](...args).then(
      () => outcomes.resolved++,
      () => outcomes.rejected++,
    );
    busy.delete(key);
  }

  /** The bus is back when every process can send, and every process has heard a later message. */
  async function untilBack() {
    await everywhere((member) => eventually(() => member.invalidate('unused'), 30_000));
    await eventually(async () => {
      await everywhere((member) => member.get('marker'));
      expect(await everywhere((member) => member.peek('marker'))).not.toContain(undefined);
      await notify('marker');
      await eventually(
        async () => expect((await everywhere((member) => member.peek('marker'))).join('')).toBe(''),
        500,
      );
    }, 30_000);
  }

  const readAll = () => everywhere((member) => Promise.all(KEYS.map((key) => member.get(key))));
  await readAll();
  for (const round of range(ROUNDS)) {
    const [name, fault] = Object.entries(FAULTS)[round % Object.keys(FAULTS).length];
    const stopCalls = repeat(10, () => everywhere((member) => member.get(pick([STREAM, pick(KEYS)]))));
    const updaters = round % 2 ? fleet : [pick(fleet)];
    const stopStream = repeat(30, () => change(STREAM) && pick(updaters).update(STREAM));
    const stopWrites = repeat(15, write);
    await sleep(300);
    await fault(pick([proxies.slice(0, 2), proxies.slice(2)]), admin);
    await sleep(300);
    await stopWrites();
    await untilBack();
    expect(await readAll(), name).toEqual(fleet.map(() => KEYS.map(versionOf)));

    const target = versionOf(STREAM) + 10;
    await everywhere((member) =>
      eventually(async () => expect(await member.get(STREAM), name).toBeGreaterThan(target)),
    );
    await Promise.all([stopStream(), stopCalls()]);
    await untilBack();
    expect(await everywhere((member) => member.get(STREAM)), name).toEqual(fleet.map(() => versionOf(STREAM)));
  }
  expect(outcomes.resolved).toBeGreaterThan(ROUNDS * 5);
  expect(outcomes.rejected).toBeGreaterThan(0);
});
