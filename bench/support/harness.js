import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Flat strings, as those read from a request are. */
export const makeKeys = (count) => JSON.parse(JSON.stringify(range(count).map((index) => `user:${index}`)));

/** Runs `measure/<name>.js` in a process of its own, and returns what it passes to `finish`. */
export async function measure(name, input = {}) {
  const script = fileURLToPath(new URL(`../measure/${name}.js`, import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', script, JSON.stringify(input)]);
  return JSON.parse(stdout);
}

/** The best of several rounds for each input. A shared machine has slow spells, and they only ever add time. */
export async function measureInTurn(name, inputs, { rounds = 7, by = Number } = {}) {
  const results = inputs.map(() => []);
  for (const _ of range(rounds)) {
    for (const [index, input] of inputs.entries()) results[index].push(await measure(name, input));
  }
  return results.map((values) => values.sort((a, b) => by(a) - by(b))[0]);
}

export const readInput = () => JSON.parse(process.argv[2]);

/** Exits at once, since some subjects hold the process open. */
export function finish(result) {
  process.stdout.write(JSON.stringify(result), () => process.exit());
}

/** Nanoseconds for an awaited call: the median of the batches in `milliseconds`, after half as long to warm up. */
export async function timeCalls(call, { batch = 10_000, milliseconds = 600 } = {}) {
  let next = 0;
  async function timeBatch() {
    const start = performance.now();
    for (const end = next + batch; next < end; next++) await call(next);
    return ((performance.now() - start) * 1e6) / batch;
  }
  async function timeBatches(duration) {
    const samples = [];
    for (const end = performance.now() + duration; performance.now() < end || samples.length < 3; ) {
      samples.push(await timeBatch());
      await new Promise(setImmediate);
    }
    return samples;
  }
  await timeBatches(milliseconds / 2);
  return median(await timeBatches(milliseconds));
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
