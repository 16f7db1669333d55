import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';

const [consumer, together, methods] = ['consumer.ts', 'together.ts', 'methods.ts'].map((name) =>
  readFileSync(new URL(name, import.meta.url), 'utf8'),
);
const disposal = 'export async function scope() { await using cached = swr(fetchUser); return cached(1); }';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The libraries and the built declarations are parsed once for all programs. */
const parsed = new Map();

/** Compiles files, given as a map from path to text, and returns the errors. */
function errorsIn(files, moreOptions) {
  const options = {
    strict: true,
    exactOptionalPropertyTypes: true,
    declaration: true,
    // This skips only the libraries that come with TypeScript.
    skipDefaultLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: [],
    ...moreOptions,
  };
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (path, format) => {
    if (files.has(path)) return ts.createSourceFile(path, files.get(path), format);
    if (!parsed.has(path)) parsed.set(path, parse(path, format));
    return parsed.get(path);
  };
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host)), host);
}

test.each([
  ['an ES module', 'mts', ['es2022'], ''],
  ['CommonJS', 'cts', ['es2022'], ''],
  ['a module with the DOM and `await using`', 'mts', ['es2022', 'dom', 'esnext.disposable'], disposal],
])("the built declarations serve %s under strict, without skipLibCheck or Node's types", (_, extension, libs, more) => {
  const files = new Map([
    [pathOf(`virtual-consumer.${extension}`), consumer + more],
    [pathOf(`virtual-together.${extension}`), together],
  ]);
  expect(errorsIn(files, { lib: libs.map((name) => `lib.${name}.d.ts`) })).toBe('');
});

test.each([false, true])(
  'helpers can be exported and listed, with experimentalDecorators: %s',
  (experimentalDecorators) => {
    const files = new Map([[pathOf('methods.ts'), methods]]);
    expect(errorsIn(files, { skipLibCheck: true, experimentalDecorators })).toBe('');
  },
);
