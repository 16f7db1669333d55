import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { swr } from '../../dist/index.js';
import { finish, range, readInput } from '../support/harness.js';
import { seededRandom } from '../support/traffic.js';

const { subject, seconds, outage, callsPerSecond, keys, latency, ttl } = readInput();

let requests = 0;
let down = false;
const server = createServer((_request, response) => {
  requests++;
  setTimeout(() => response.writeHead(down ? 503 : 200).end('value'), latency);
});
await once(server.listen(0, '127.0.0.1'), 'listening');

async function load(key) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}/${key}`);
  const body = await response.text();
  if (!response.ok) throw new Error(`status ${response.status}`);
  return body;
}

const plain = new LRUCache({ max: keys, ttl, fetchMethod: (key) => load(key) });
const get = {
  'no cache': load,
  'TTL cache': (key) => plain.fetch(key),
  'swr-memo': swr(load, { staleAfter: ttl, expireAfter: '1m' }),
}[subject];

// Every subject starts warm, with its keys loaded at different times.
await Promise.all(range(keys).map((key) => sleep((key * ttl) / keys).then(() => get(key))));
requests = 0;

const random = seededRandom(1);
const start = performance.now();
const calls = [];
for (const index of range(seconds * callsPerSecond)) {
  const at = index / callsPerSecond;
  const wait = start + at * 1000 - performance.now();
  if (wait > 0) await sleep(wait);
  down = at >= outage[0] && at < outage[1];
  const calledAt = performance.now();
  const note = (failed) => () => ({ at, failed, milliseconds: performance.now() - calledAt });
  calls.push(get(Math.floor(random() * keys)).then(note(false), note(true)));
}
finish({ calls: await Promise.all(calls), requests });
