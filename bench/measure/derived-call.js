import { derived } from '../../dist/derived.js';
import { swr } from '../../dist/index.js';
import { finish, makeKeys, readInput, timeCalls } from '../support/harness.js';

const { target, usesDerived } = readInput();
const keys = makeKeys(1024);
const options = { staleAfter: '1h', expireAfter: '2h' };
const load = async () => 1;

// Both kinds of process have three wrappers, so that they differ only in `derived`.
const source = swr(load, options);
const readSource = (key) => source(key);
const wrappers = {
  source,
  derived: swr(usesDerived ? derived([source], readSource) : readSource, options),
  unrelated: swr(load, options),
};
for (const key of keys) await Promise.all([wrappers.derived(key), wrappers.unrelated(key)]);

const call = target === 'promise' ? load : wrappers[target];
const time = await timeCalls((index) => call(keys[(index * 1009) % keys.length]), { batch: 1000 });
if (Object.values(wrappers).some((wrapper) => wrapper.stats().loads !== keys.length)) throw new Error('a call missed');
finish(time);
