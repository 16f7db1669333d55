import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cachified } from '@epic-web/cachified';
import { createStorage } from 'unstorage';
import fsDriver from 'unstorage/drivers/fs-lite';
import { swr } from '../../dist/index.js';
import { kvStore } from '../../dist/kv.js';
import { finish, makeKeys, range, readInput, timeCalls } from '../support/harness.js';

const { subject, workload, backend } = readInput();
const keys = makeKeys(1024);
const value = { id: 42, name: 'A user', roles: ['reader', 'writer'] };
let loads = 0;
const load = async () => {
  loads++;
  return value;
};

const folder = mkdtempSync(join(tmpdir(), 'swr-memo-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const storage = createStorage(backend === 'disk' ? { driver: fsDriver({ base: folder }) } : {});
let operations = 0;
for (const method of ['getItem', 'setItem', 'removeItem']) {
  const operation = storage[method];
  storage[method] = (...args) => {
    operations++;
    return operation(...args);
  };
}

const subjects = {
  // The local tier is too small to hold any key until its next turn, so every call reads the backend.
  'swr-memo': () =>
    swr(load, { staleAfter: '1h', expireAfter: '2h', maxEntries: 1, name: 'users', store: kvStore(storage) }),
  cachified() {
    const cache = {
      get: (key) => storage.getItem(key),
      set: (key, entry) => storage.setItem(key, entry),
      delete: (key) => storage.removeItem(key),
    };
    return (key) => cachified({ key, cache, ttl: 3_600_000, swr: 3_600_000, getFreshValue: load });
  },
};

const get = subjects[subject]();
for (const key of keys) await get(key);
const workloads = {
  lone: { call: (index) => get(keys[index & 1023]), batch: 50, size: 1 },
  burst: { call: () => Promise.all(range(1000).map((index) => get(keys[index]))), batch: 1, size: 1000 },
};
const { call, batch, size } = workloads[workload];

let calls = 0;
operations = 0;
const time = (await timeCalls(() => call(calls++), { batch, warmUp: 1500 })) / size;
if (loads !== keys.length) throw new Error(`${subject} loaded ${loads} times for ${keys.length} keys`);
finish({ time, operations: operations / (calls * size) });
