import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

const SECTIONS = [
  'calls',
  'ratio',
  'growth',
  'freshness',
  'derived',
  'outage',
  'origin',
  'redis',
  'kv',
  'bus',
  'inspect',
  'size',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    subject: { type: 'string', multiple: true },
    against: { type: 'string' },
    help: { type: 'boolean' },
  },
});
const chosen = values.only?.split(',') ?? SECTIONS;

if (values.help || !chosen.every((name) => SECTIONS.includes(name))) {
  console.log(`Usage: npm run bench -- [--only ${SECTIONS}] [--subject NAME]... [--against MODULE] [TRACE]...

A trace is a text file, gzipped or not, with one key a line. Without any, seeded synthetic traffic is used.
With --against, the calls section compares this build with the dist/index.js of another.`);
  process.exit(values.help ? 0 : 2);
}

const locate = (path) => resolve(process.env.INIT_CWD ?? '.', path);
const traces = positionals.map(locate);
console.log(`Node ${process.versions.node}, ${process.platform}, ${cpus().length} x ${cpus()[0].model}`);
for (const name of chosen) {
  const section = await import(`./sections/${name}.js`);
  await section[name]({ traces, subjects: values.subject, against: values.against && locate(values.against) });
}
