import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';

const consumer = readFileSync(new URL('consumer.ts', import.meta.url), 'utf8');
const disposal = 'export async function scope() { await using cached = swr(fetchUser); return cached(1); }';

test.each([
  ['an ES module', 'mts', ['es2022'], ''],
  ['CommonJS', 'cts', ['es2022'], ''],
  ['a module with the DOM and `await using`', 'mts', ['es2022', 'dom', 'esnext.disposable'], disposal],
])("the built declarations serve %s under strict, without skipLibCheck or Node's types", (_, extension, libs, more) => {
  const file = fileURLToPath(new URL(`virtual.${extension}`, import.meta.url));
  const options = {
    strict: true,
    exactOptionalPropertyTypes: true,
    declaration: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    lib: libs.map((name) => `lib.${name}.d.ts`),
    types: [],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (path === file ? consumer + more : ts.sys.readFile(path));
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(ts.createProgram([file], options, host)), host)).toBe('');
});

test.each([false, true])(
  'helpers can be exported and listed, with experimentalDecorators: %s',
  (experimentalDecorators) => {
    const options = {
      strict: true,
      exactOptionalPropertyTypes: true,
      declaration: true,
      skipLibCheck: true,
      experimentalDecorators,
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.Node16,
      types: [],
    };
    const host = ts.createCompilerHost(options);
    const program = ts.createProgram([fileURLToPath(new URL('methods.ts', import.meta.url))], options, host);
    expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
  },
);
