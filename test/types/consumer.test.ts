import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';

const [consumer, together] = ['consumer.ts', 'together.ts'].map((name) =>
  readFileSync(new URL(name, import.meta.url), 'utf8'),
);
const disposal = 'export async function scope() { await using cached = swr(fetchUser); return cached(1); }';

test.each([
  ['an ES module', 'mts', ['es2022'], ''],
  ['CommonJS', 'cts', ['es2022'], ''],
  ['a module with the DOM and `await using`', 'mts', ['es2022', 'dom', 'esnext.disposable'], disposal],
])("the built declarations serve %s under strict, without skipLibCheck or Node's types", (_, extension, libs, more) => {
  const pathOf = (name) => fileURLToPath(new URL(`virtual-${name}.${extension}`, import.meta.url));
  const files = new Map([
    [pathOf('consumer'), consumer + more],
    [pathOf('together'), together],
  ]);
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
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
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
