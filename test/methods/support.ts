import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';

export const DECORATOR_MODES = [
  ['standard decorators', false],
  ['experimentalDecorators', true],
];

/** Compiles a file of classes against the build, under one kind of decorator. Returns the output's path. */
export function compile(source, experimentalDecorators) {
  // Test files run side by side, so each worker has an output of its own.
  const output = `${basename(source, '.ts')}-${experimentalDecorators}-${process.env.VITEST_POOL_ID}.mjs`;
  const file = resolve('node_modules/.cache/swr-memo', output);
  const options = { strict: true, declaration: true, skipLibCheck: true, types: [], experimentalDecorators };
  const target = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.NodeNext };
  const program = ts.createProgram([source], { ...options, ...target });
  const diagnostics = ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText);
  mkdirSync(resolve(file, '..'), { recursive: true });
  program.emit(undefined, (name, code) => {
    if (name.endsWith('.js')) writeFileSync(file, code.replace('swr-memo', pathToFileURL('dist/index.js')));
  });
  return { file, diagnostics };
}
