import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, inject, test } from 'vitest';
import { here } from './tools.js';

const { app } = inject('packed');
const docs = readdirSync(here('../../docs')).filter((name) => name.endsWith('.md'));
const pages = ['README.md', 'examples/range/README.md', ...docs.map((name) => `docs/${name}`)];
const read = (page) => readFileSync(here(`../../${page}`), 'utf8');

test('the code blocks type-check against the packed build', () => {
  const blocks = new Map(
    pages.flatMap((page) =>
      [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [
        here(`../apps/${page.replaceAll('/', '-')}-${index + 1}.ts`),
        `${code}\nexport {};`,
      ]),
    ),
  );
  const dist = join(app, 'node_modules/swr-memo/dist');
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    paths: {
      'swr-memo': [`${dist}/index.d.ts`],
      'swr-memo/*': [`${dist}/*.d.ts`],
      'idb-keyval': [here('node_modules/idb-keyval/dist/index.d.ts')],
    },
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => blocks.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([here('docs-context.d.ts'), ...blocks.keys()], options, host);
  expect(blocks.size).toBeGreaterThan(10);
  expect(program.getSourceFile(`${dist}/index.d.ts`)).toBeDefined();
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
});

test('every option and helper has a row in the reference', async () => {
  const { swr } = createRequire(join(app, 'package.json'))('swr-memo');
  const refusal = await (async () => swr(Date.now, { unknown: 1 }))().catch((error) => error.message);
  const names = [...refusal.split('; use ')[1].split(', '), ...Object.keys(swr(Date.now))];
  const rows = [...read('docs/api.md').matchAll(/^\| `(\w+)/gm)].map(([, name]) => name);
  expect(rows.sort()).toEqual(names.sort());
});

const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file, or a heading, of the installed package', () => {
  const isBroken = (page, link) => {
    const [file, anchor] = link.split('#');
    const path = join(app, 'node_modules/swr-memo', file ? join(dirname(page), file) : page);
    return !existsSync(path) || (anchor && !anchorsOf(readFileSync(path, 'utf8')).includes(anchor));
  };
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/]\((?!https:)([^)]+)/g)].map(([, link]) => [page, link]),
  );
  expect(links.filter(([page, link]) => isBroken(page, link))).toEqual([]);
});
