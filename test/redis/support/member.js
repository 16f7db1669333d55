// One process of a fleet. It runs what the test sends, and the test is its origin.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from './clients.js';

const { kind, server, storeOptions, skew = 0, build } = JSON.parse(process.argv[2]);
const { swr } = await import(build ?? 'swr-memo');
const { redisStore } = await import(build ?? 'swr-memo/redis');
const { now } = Date;
Date.now = () => now() + skew;

const { client } = await connect(kind, server);
const store = redisStore(client, storeOptions);
const wrappers = new Map();
const loads = [];

/** The serializer refuses an instance. The test receives it as a plain object. */
class Row {
  constructor(value) {
    this.value = value;
  }
}

/** Two derived wrappers, one above the other, that pass on the source's values. */
async function stackOn(source) {
  const { derived } = await import('swr-memo/derived');
  const above = (below) => swr(derived([below], (key) => below(key)));
  const top = above(above(source));
  return { callDerived: top, derivedStats: top.stats };
}

async function open(name, { withDerived, echoAfter, valuesExpire, versionEvery, unshareable, ...options }) {
  const ask = (...args) =>
    echoAfter !== undefined
      ? sleep(echoAfter, args[0])
      : new Promise((resolve, reject) => process.send({ load: loads.push({ resolve, reject }) - 1, name, args }));
  const load = unshareable ? async (...args) => new Row(await ask(...args)) : ask;
  if (valuesExpire) options.expireAfter = (value) => new Date(value.expiresAt);
  if (versionEvery) options.version = { check: () => Math.floor(Date.now() / versionEvery), every: versionEvery };
  const errors = [];
  const onError = ({ source, error }) => errors.push({ source, message: `${error}` });
  const cached = swr(load, { name, store, tags: (_value, key) => [`tag:${key}`], onError, ...options });
  const callMany = async (key, count) => [
    ...new Set(await Promise.all(Array.from({ length: count }, () => cached(key)))),
  ];
  const burst = async (count) =>
    (await Promise.all(Array.from({ length: count }, (_, key) => cached(key)))).every((value, key) => value === key);
  const stack = withDerived && (await stackOn(cached));
  wrappers.set(name, { ...cached, ...stack, call: cached, callMany, burst, errors: () => errors });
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
