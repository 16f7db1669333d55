// The direction of imports in `src`.
import { readdirSync, readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { expect, test } from 'vitest';

const { options } = ts.parseJsonConfigFileContent(JSON.parse(readFileSync('tsconfig.json', 'utf8')), ts.sys, resolve());
const nameOf = (path) => relative('src', path).replaceAll(sep, '/');

function importsIn(code, path) {
  return ts
    .preProcessFile(code)
    .importedFiles.map(({ fileName }) => ts.resolveModuleName(fileName, path, options, ts.sys).resolvedModule)
    .filter((module) => module && !module.isExternalLibraryImport)
    .map(({ resolvedFileName }) => nameOf(resolvedFileName));
}

/** The files of `src` that each file imports: `all` of them, and those that it still needs `atRunTime`. */
const imports = new Map(
  ts.sys.readDirectory(resolve('src'), ['.ts']).map((path) => {
    const source = readFileSync(path, 'utf8');
    const tsconfigRaw = { compilerOptions: { verbatimModuleSyntax: true } };
    const { code } = transformSync(source, { loader: 'ts', tsconfigRaw });
    return [nameOf(path), { all: importsIn(source, path), atRunTime: importsIn(code, path) }];
  }),
);
const files = [...imports.keys()];

/** The folder of the feature, add-on or store that a file belongs to. A file that the stores share belongs to none. */
const partOf = (file) => /^(features|addons|stores)\/[^/]+(?=\/)/.exec(file)?.[0];

/** Each import that breaks a rule, as a sentence. */
const importsWhere = (kind, isWrong) =>
  files.flatMap((from) =>
    imports
      .get(from)
      [kind].filter((to) => isWrong(from, to))
      .map((to) => `${from} imports ${to}`),
  );

test('at run time, the core imports only the core and the API', () => {
  // The files at the top of `src` are ruled out too, because they lead to the features.
  const isCore = (file) => /^(core|api)\//.test(file);
  expect(importsWhere('atRunTime', (from, to) => isCore(from) && !isCore(to))).toEqual([]);
});

test('no feature, add-on or store imports from the folder of another', () => {
  const isOutsideCore = (file) => /^(features|addons|stores)\//.test(file);
  const isForeign = (from, to) => (partOf(to) ? partOf(to) !== partOf(from) : to.split('/')[0] !== from.split('/')[0]);
  const isWrong = (from, to) => isOutsideCore(from) && isOutsideCore(to) && isForeign(from, to);
  expect(importsWhere('all', isWrong)).toEqual([]);
});

test('wiring.ts alone knows all the features', () => {
  const features = readdirSync('src/features').map((name) => `features/${name}`);
  const knowsAll = (file) => features.every((feature) => imports.get(file).all.some((to) => to.startsWith(feature)));
  expect(files.filter(knowsAll)).toEqual(['wiring.ts']);
});
