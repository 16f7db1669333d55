// A slow call that is instant from the second run on. Delete the folder that it names to start over.
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';

const folder = process.env.CACHE_FOLDER ?? 'node_modules/.cache/swr-memo-example';
await mkdir(folder, { recursive: true });

// Keyv or unstorage would do as well. Three functions are all that it takes.
const fileOf = (key: string): string => join(folder, encodeURIComponent(key));
// Only a file that is missing is a miss. The store has to hear of any other failure.
const unlessMissing = (error: NodeJS.ErrnoException) => (error.code === 'ENOENT' ? undefined : Promise.reject(error));
const store = kvStore({
  get: (key) => readFile(fileOf(key), 'utf8').catch(unlessMissing),
  set: (key, text) => writeFile(fileOf(key), text),
  delete: (key) => rm(fileOf(key), { force: true }),
});

async function buildReport(year: number): Promise<{ year: number; builtAt: Date }> {
  console.log('building the report...');
  await sleep(2000);
  return { year, builtAt: new Date() };
}

const getReport = swr(buildReport, { name: 'reports', store, staleAfter: '1h', expireAfter: '7d' });

const startedAt = performance.now();
const { builtAt } = await getReport(2026);
console.log(`got the report of ${builtAt.toISOString()} in ${Math.round(performance.now() - startedAt)} ms`);
console.log(`it is kept in ${folder}`);

// A stale report is refreshed in the background, which would not hold the process open.
await getReport.idle();
