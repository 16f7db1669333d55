import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from './history.js';

export const TIMEOUT = 250;

const fail = () => Promise.reject(new Error('injected'));

/** Each fault is given the real operation, and decides whether and when to run it. */
const FAULTS = {
  throws: fail,
  returnsError: () => new Error('injected'),
  doesNothing: () => undefined,
  failsAfterwards: (operation) => operation().then(fail),
  startsLate: (operation) => sleep(30).then(operation),
  answersLate: (operation) => operation().finally(() => sleep(30)),
};
const timesOut = (operation) => sleep(TIMEOUT + 100).then(operation);

/** A file for each key, written in place, so that a kill or a second writer can tear it. */
export function faultyBackend(folder, random, log) {
  const fileOf = (key) => join(folder, encodeURIComponent(key));
  const faults = Object.values(FAULTS);
  async function withFaults(operation) {
    const fault = random(500) ? faults[random(faults.length * 10)] : timesOut;
    if (fault) log({ type: 'fault' });
    return fault ? fault(operation) : operation();
  }
  const read = (key) =>
    readFile(fileOf(key), 'utf8').catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));

  return {
    get: (key) => withFaults(() => read(key)),
    set: (key, text) =>
      withFaults(async () => {
        const [id] = /value-[\d-]+/.exec(text) ?? [];
        if (id) log({ type: 'storing', id });
        await writeFile(fileOf(key), text);
        if (id) log({ type: 'stored', id, at: now() });
      }),
    delete: (key) => withFaults(() => rm(fileOf(key), { force: true })),
    keys: async () => (await readdir(folder)).map(decodeURIComponent),
  };
}
