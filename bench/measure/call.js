import { finish, makeKeys, readInput, timeCalls } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

const { subject, workload, entries = 1024 } = readInput();
const value = { name: 'value' };
let loads = 0;
const load = async () => {
  loads++;
  return value;
};

async function timeHits(call) {
  for (let index = 0; index < entries; index++) await call(index);
  const time = await timeCalls(call);
  if (loads !== entries) throw new Error(`${subject} loaded ${loads} times for ${entries} keys`);
  return time;
}

const workloads = {
  async hit() {
    const keys = makeKeys(entries);
    const cached = await subjects[subject](load, { max: Math.max(entries, 10_000) });
    // A prime stride visits every key, and gives the processor's prefetcher no help.
    return timeHits((index) => cached(keys[((index % entries) * 1009) % entries]));
  },

  async objectHit() {
    const cached = await subjects[subject](load, { max: 10_000, objectKeys: true });
    return timeHits((index) => cached({ id: index & 1023, page: index & 7, active: true }));
  },

  async nestedHit() {
    const cached = await subjects[subject](load, { max: 10_000, objectKeys: true });
    return timeHits((index) => cached({ id: index & 1023, filter: { page: index & 7, active: true } }));
  },

  async miss() {
    const cached = await subjects[subject](load, { max: entries });
    for (let index = 0; index < entries * 2; index++) await cached(`old:${index}`);
    return timeCalls((index) => cached(`user:${index}`));
  },
};

finish(await workloads[workload]());
