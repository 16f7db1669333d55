// One process of a fleet. It runs what the test sends, and the test is its origin.
import { swr } from 'swr-memo';
import { redisStore } from 'swr-memo/redis';
import { connect } from './clients.js';

const { kind, server, storeOptions, skew = 0 } = JSON.parse(process.argv[2]);
const { now } = Date;
Date.now = () => now() + skew;

const { client } = await connect(kind, server);
const store = redisStore(client, storeOptions);
const wrappers = new Map();
const loads = [];

function open(name, options) {
  const load = (...args) =>
    new Promise((resolve, reject) => process.send({ load: loads.push({ resolve, reject }) - 1, name, args }));
  const errors = [];
  const onError = ({ source, error }) => errors.push({ source, message: `${error}` });
  const cached = swr(load, { name, store, tags: (_value, key) => [`tag:${key}`], onError, ...options });
  const callMany = async (key, count) => [
    ...new Set(await Promise.all(Array.from({ length: count }, () => cached(key)))),
  ];
  wrappers.set(name, { ...cached, call: cached, callMany, errors: () => errors });
}

process.on('message', async ({ id, name, method, args, load, outcome }) => {
  if (outcome) return loads[load][outcome](args[0]);
  try {
    process.send({ id, value: await (method === 'open' ? open(name, ...args) : wrappers.get(name)[method](...args)) });
  } catch (error) {
    process.send({ id, error: `${error}` });
  }
});
process.on('disconnect', () => process.exit());
process.send({ ready: true });
