import { createHash } from 'node:crypto';
import { finish, makeKeys, nestedQuery, readInput, timeCalls } from '../support/harness.js';
import { subjects } from '../support/subjects.js';

const MAX = 10_000;
const { subject, workload, entries = 1024 } = readInput();
const value = { name: 'value' };
let loads = 0;
const load = async () => {
  loads++;
  return value;
};

async function timeHits(call, count = entries, options = {}) {
  for (let index = 0; index < count; index++) await call(index);
  const time = await timeCalls(call, options);
  if (loads !== count) throw new Error(`${subject} loaded ${loads} times for ${count} keys`);
  return time;
}

const open = (shape) => subjects[subject](load, { max: MAX, shape });

function overKeys(cached) {
  const keys = makeKeys(entries);
  // A prime stride visits every key, and gives the processor's prefetcher no help.
  return (index) => cached(keys[((index % entries) * 1009) % entries]);
}

const workloads = {
  async hit() {
    return timeHits(overKeys(await subjects[subject](load, { max: Math.max(entries, MAX) })));
  },

  /** The cache is full of other keys first, so each key of the workload evicts one. */
  async evicted() {
    const cached = await open();
    const call = overKeys(cached);
    for (let index = 0; index < MAX; index++) await cached(`old:${index}`);
    // A cache may evict a new key before it has seen that the key is popular.
    for (let index = 0; index < entries * 10; index++) await call(index);
    loads = entries;
    return timeHits(call);
  },

  /** Every entry is stale, and has a refresh running that never ends. */
  async stale() {
    const loadOnce = () => (loads < entries ? load() : new Promise(() => {}));
    const options = { staleAfter: 0, concurrency: entries, timeout: '1h' };
    const cached = await subjects[subject](loadOnce, { max: MAX, options });
    const time = await timeHits(overKeys(cached));
    const { hits, active } = cached.stats();
    if (hits || active !== entries) throw new Error(`${hits} hits were fresh, and ${active} refreshes are running`);
    return time;
  },

  async warm() {
    return timeHits(overKeys(await subjects[subject](load, { max: MAX, options: { keepWarm: '2h' } })));
  },

  /** The tracer is the real SDK's, so a span for each hit would show. */
  async traced() {
    const { traceLoads } = await import('../../dist/otel.js');
    const { BasicTracerProvider } = await import('@opentelemetry/sdk-trace-base');
    const cached = await open();
    traceLoads(cached, { tracer: new BasicTracerProvider().getTracer('bench') });
    return timeHits(overKeys(cached));
  },

  async flat() {
    const cached = await open('object');
    return timeHits((index) => cached({ id: index & 1023, page: index & 7, active: true }));
  },

  async nested() {
    const cached = await open('object');
    return timeHits((index) => cached(nestedQuery(index & 1023)));
  },

  async three() {
    const tenants = makeKeys(1024);
    const cached = await open('list');
    return timeHits((index) => cached(tenants[index & 1023], index & 7, true));
  },

  async long() {
    const text = 'Lorem ipsum dolor sit amet. '.repeat(7143);
    const hashed = (prompt) => createHash('sha256').update(prompt).digest('hex');
    const cached = subject === 'SHA-256' ? (prompt) => (loads < 16 ? load() : hashed(prompt)) : await open();
    return timeHits((index) => cached(`${text}${index & 15}`), 16, { batch: 50 });
  },

  async miss() {
    const cached = await subjects[subject](load, { max: entries });
    for (let index = 0; index < entries * 2; index++) await cached(`old:${index}`);
    return timeCalls((index) => cached(`user:${index}`));
  },

  async objectMiss() {
    const cached = await open('object');
    return timeCalls((index) => cached({ id: index, page: index & 7, active: true }));
  },
};

finish(await workloads[workload]());
