import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Flat strings, as those read from a request are. */
export const makeKeys = (count) => JSON.parse(JSON.stringify(range(count).map((index) => `user:${index}`)));

/** A query as an ORM takes it. Each call makes a new object, as an application does. */
export const nestedQuery = (shop) => ({
  where: { shop, status: { in: ['open', 'paid'] } },
  orderBy: { createdAt: 'desc' },
  take: 20,
});

const envFor = (build) => ({ ...process.env, ...(build && { SWR_BUILD: build }) });

const scriptOf = (name) => fileURLToPath(new URL(`../measure/${name}.js`, import.meta.url));

/** Runs `measure/<name>.js` in a process of its own, and returns what it passes to `finish`. */
export async function measure(name, { build, ...input } = {}) {
  const args = ['--expose-gc', scriptOf(name), JSON.stringify(input)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: envFor(build) });
  return JSON.parse(stdout);
}

async function runInTurn(name, inputs, turns) {
  const children = [];
  const ask = (child, message) =>
    new Promise((resolve, reject) => {
      const failed = () => reject(new Error(`${name} failed`));
      child.once('exit', failed).once('message', (reply) => child.off('exit', failed) && resolve(reply));
      if (message) child.send(message);
    });
  for (const { build, ...input } of inputs) {
    children.push(fork(scriptOf(name), [JSON.stringify(input)], { env: envFor(build), execArgv: ['--expose-gc'] }));
    await ask(children.at(-1));
  }
  for (const _ of range(turns)) for (const child of children) await ask(child, 'time');
  const results = [];
  for (const child of children) results.push(await ask(child, 'finish'));
  return results;
}

/**
 * Starts a process for each input, and has them take short turns, so that the slow spells of a shared machine fall on
 * all alike. The compiler's luck differs between processes too, so the result is the middle one of several rounds.
 */
export async function measureInTurn(name, inputs, { rounds = 3, turns = 25, by = Number } = {}) {
  const all = [];
  for (const _ of range(rounds)) all.push(await runInTurn(name, inputs, turns));
  const totalOf = (results) => results.reduce((sum, result) => sum + by(result), 0);
  const shareOf = (results, index) => by(results[index]) / totalOf(results);
  const total = median(all.map(totalOf));
  return inputs.map((_, index) => {
    const middle = all.toSorted((a, b) => shareOf(a, index) - shareOf(b, index))[rounds >> 1];
    const time = shareOf(middle, index) * total;
    return by === Number ? time : { ...middle[index], time };
  });
}

export const readInput = () => JSON.parse(process.argv[2]);

/** Exits at once, since some subjects hold the process open. */
export function finish(result) {
  if (process.send) process.send(result, () => process.exit());
  else process.stdout.write(JSON.stringify(result), () => process.exit());
}

/** Milliseconds for which this process has run. */
function processorTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Nanoseconds for an awaited call: the median of the batches in all of this process's turns, after a warm-up. */
export async function timeCalls(call, { batch = 5000, warmUp = 400 } = {}) {
  let next = 0;
  async function timeBatch() {
    const start = performance.now();
    for (const end = next + batch; next < end; next++) await call(next);
    return ((performance.now() - start) * 1e6) / batch;
  }
  async function timeBatches(duration) {
    const samples = [];
    for (const end = performance.now() + duration; performance.now() < end; ) {
      samples.push(await timeBatch());
      await new Promise(setImmediate);
    }
    return samples;
  }
  // On a busy machine, the time on the clock may pass before the compiler has had its share.
  for (const end = processorTime() + warmUp; processorTime() < end; ) await timeBatches(20);
  const samples = [];
  for (;;) {
    process.send('ready');
    const [message] = await once(process, 'message');
    if (message === 'finish') return median(samples);
    samples.push(...(await timeBatches(20)));
  }
}

/** Bytes in use on the heap and in buffers, after a full collection. */
export async function memoryInUse() {
  for (const _ of range(3)) {
    await sleep(10);
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export const whole = (value) => Math.round(value).toLocaleString('en-US');

export function printTable(title, header, rows) {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n\n${lines.join('\n')}`);
}

export function printTarget(what, measured, limit) {
  console.log(`- ${what}: ${measured.toFixed(2)} (target: at most ${limit}) ${measured <= limit ? 'met' : 'MISSED'}`);
}
