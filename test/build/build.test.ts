import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const pathsIn = (target) => (typeof target === 'string' ? [target] : Object.values(target).flatMap(pathsIn));

/** The build runs in a copy, because other tests read the project's own `dist` meanwhile. */
function copyProject() {
  const project = mkdtempSync(join(tmpdir(), 'swr-memo-build-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  for (const path of ['src', 'package.json', 'tsconfig.json', 'tsup.config.ts']) {
    cpSync(path, join(project, path), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(project, 'node_modules'), 'junction');
  return project;
}

const filesIn = (dist) =>
  readdirSync(dist)
    .map((file) => `./dist/${file}`)
    .sort();
const exported = pathsIn(readManifest('.').exports)
  .filter((path) => path.startsWith('./dist/'))
  .sort();

test('dist has every exported file, and no other', () => {
  expect(filesIn('dist')).toEqual(exported);
});

test('a build leaves nothing of an older one', async () => {
  const project = copyProject();
  const dist = join(project, 'dist');
  mkdirSync(join(dist, 'folder'), { recursive: true });
  for (const file of ['old.js', 'old.d.ts', '.hidden', 'folder/old.cjs']) writeFileSync(join(dist, file), '');

  const tsup = resolve('node_modules/tsup', readManifest('node_modules/tsup').bin.tsup);
  await promisify(execFile)(process.execPath, [tsup, '--silent', '--no-dts'], { cwd: project });

  expect(filesIn(dist)).toEqual(exported.filter((path) => path.endsWith('js')));
});
