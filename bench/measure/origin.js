import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import DataLoader from 'dataloader';
import { batched, swr } from '../../dist/index.js';
import { finish, range, readInput } from '../support/harness.js';
import { staleServers } from '../support/stale-servers.js';
import { seededRandom, zipf } from '../support/traffic.js';

const { scenario, subject } = readInput();
const KEYS = 5000;
const ids = range(KEYS);

const origin = { requests: 0, running: 0, peak: 0 };
async function request(latency, answer) {
  origin.requests++;
  origin.peak = Math.max(origin.peak, ++origin.running);
  await sleep(latency);
  origin.running--;
  return answer();
}
const resetCounts = () => Object.assign(origin, { requests: 0, peak: 0 });

const throughLoader = (loadMany) => {
  const loader = new DataLoader(loadMany, { cache: false, maxBatchSize: 100 });
  return (id) => loader.load(id);
};

/** Each serves stale values after `stale` milliseconds, keeps them through failures, and refreshes in the background. */
const subjects = {
  'swr-memo': ({ load, stale }) => swr(load, { staleAfter: stale, expireAfter: '1h', onError() {} }),
  'swr-memo, maxLoads 50': ({ load, stale }) => swr(load, { staleAfter: stale, maxLoads: 50 }),
  'swr-memo, batched': ({ loadMany, stale }) => swr(batched(loadMany), { staleAfter: stale }),
  'swr-memo over DataLoader': ({ loadMany, stale }) => swr(throughLoader(loadMany), { staleAfter: stale }),
  'DataLoader alone': ({ loadMany }) => throughLoader(loadMany),
  ...staleServers,
  'lru-cache over DataLoader': ({ loadMany, stale }) =>
    subjects['lru-cache']({ load: throughLoader(loadMany), stale, max: KEYS }),
};

const open = (load, loadMany, stale) => subjects[subject]({ load, loadMany, stale, kept: 3_600_000, max: KEYS });

const scenarios = {
  /** All keys are stale, and are called in a loop while the origin fails for 3 s, and then until all are new. */
  async outage() {
    let value = 'old';
    const answer = () => value ?? Promise.reject(new Error('down'));
    const get = await open(
      () => request(2, answer),
      (some) => request(2, async () => Promise.all(some.map(answer))),
      4000,
    );
    let failed = 0;
    async function callAll() {
      const values = [];
      for (let from = 0; from < KEYS; from += 250) {
        const calls = ids.slice(from, from + 250).map((id) => get(id).catch(() => void failed++));
        values.push(...(await Promise.all(calls)));
        await turn();
      }
      return values;
    }
    await callAll();
    await sleep(4100);
    resetCounts();
    value = undefined;
    for (const end = performance.now() + 3000; performance.now() < end; ) await callAll();
    const during = { ...origin };
    value = 'new';
    const recoveredAt = performance.now();
    while ((await callAll()).some((seen) => seen !== 'new') && performance.now() - recoveredAt < 15_000);
    return { ...during, failed, recovery: performance.now() - recoveredAt };
  },

  async cold() {
    const get = await open(
      (id) => request(5, () => id + 1),
      (some) => request(5, () => some),
      60_000,
    );
    await Promise.all(ids.map((id) => get(id)));
    return origin;
  },

  /** 200 pages a second for 5 s, each of 50 ids, of which some are popular. */
  async pages() {
    const { default: initSql } = await import('sql.js');
    const database = new (await initSql()).Database();
    database.run('CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT)');
    database.run(`INSERT INTO users VALUES ${ids.map((id) => `(${id}, 'user ${id}')`)}`);
    const loaded = new Set();
    const refreshes = { queries: 0, ids: 0 };
    function loadMany(some) {
      if (some.every((id) => loaded.has(id))) {
        refreshes.queries++;
        refreshes.ids += some.length;
      }
      return request(2, () => {
        const names = new Map(database.exec(`SELECT id, name FROM users WHERE id IN (${some})`)[0].values);
        return some.map((id) => loaded.add(id) && names.get(id));
      });
    }
    const get = await open(async (id) => (await loadMany([id]))[0], loadMany, 500);
    const popular = zipf(KEYS, 0.7, seededRandom(1));
    const startedAt = performance.now();
    const pages = [];
    for (const index of range(1000)) {
      await sleep(Math.max(startedAt + index * 5 - performance.now(), 0));
      const page = range(50).map(popular);
      const isRight = (names) => names.every((name, place) => name === `user ${page[place]}`);
      pages.push(Promise.all(page.map((id) => get(id))).then(isRight));
    }
    if ((await Promise.all(pages)).includes(false)) throw new Error(`${subject} gave a wrong name`);
    return { ...origin, idsARefresh: refreshes.ids / refreshes.queries };
  },
};

finish(await scenarios[scenario]());
