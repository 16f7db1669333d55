import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { printTable, whole } from '../support/harness.js';
import { subjects } from '../support/subjects.js';
import { syntheticTraces } from '../support/traffic.js';

function readTrace(path) {
  const bytes = readFileSync(path);
  const text = (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
  const keys = text.split('\n').flatMap((line) => line.trim() || []);
  if (!keys.length) throw new Error(`${path} holds no keys; a trace has one key a line`);
  return [basename(path).replace(/(\.txt)?(\.gz)?$/, ''), keys];
}

async function hitPercent(subject, keys, max) {
  let loads = 0;
  const cached = await subjects[subject](async () => ++loads, { max });
  for (const key of keys) await cached(key);
  return 100 - (100 * loads) / keys.length;
}

export async function ratio({ traces }) {
  const rows = [];
  for (const [name, keys] of traces.length ? traces.map(readTrace) : Object.entries(syntheticTraces())) {
    for (const max of [500, 2000]) {
      const lru = await hitPercent('lru-cache', keys, max);
      const ours = await hitPercent('swr-memo', keys, max);
      rows.push([name, whole(max), ...[lru, ours, ours - lru].map((percent) => percent.toFixed(1))]);
    }
  }
  printTable('Hit ratio', ['Traffic', 'Entries', 'LRU, %', 'swr-memo, %', 'Difference'], rows);
}
