import { fileURLToPath } from 'node:url';
import { SIZE_LIMITS, sizeOf } from '../../test/build/sizes.js';
import { printTable, printTarget, whole } from '../support/harness.js';

const RIVALS = {
  'lru-cache': "export { LRUCache } from 'lru-cache';",
  cachified: "export { cachified } from '@epic-web/cachified';",
  'async-cache-dedupe': "export { createCache } from 'async-cache-dedupe';",
  bentocache:
    "export { BentoCache, bentostore } from 'bentocache'; export { memoryDriver } from 'bentocache/drivers/memory';",
  'p-memoize': "export { default } from 'p-memoize';",
};

export async function size() {
  const bench = fileURLToPath(new URL('..', import.meta.url));
  const own = SIZE_LIMITS.map(([names, entry, limit]) => ({
    subject: `${names} from ${entry}`,
    limit,
    ...sizeOf(`export ${names} from '${entry}';`),
  }));
  const rivals = Object.entries(RIVALS).map(([subject, code]) => ({ subject, ...sizeOf(code, bench) }));
  const rows = [...own, ...rivals].map(({ subject, minified, gzipped }) => [subject, whole(minified), whole(gzipped)]);
  printTable('Size, with dependencies', ['Subject', 'Minified, B', 'Gzipped, B'], rows);
  console.log();
  for (const { subject, gzipped, limit } of own) printTarget(`${subject}, gzipped, kB`, gzipped / 1000, limit / 1000);
}
