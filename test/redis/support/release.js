import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'tsup';

/** The released commits, oldest first. The first has no `kvStore`. */
export const RELEASES = ['c7b7a5a', '8130c6e', '05eb706', 'b9ab3f1'];

/** The records of these releases do not say that a reader may shorten their deadlines. */
export const PREDATES_READER_OPTIONS = RELEASES.slice(0, 2);

/** The core and the stores, at each path that a release has had them. */
const ENTRY_POINTS = ['src/index.ts', 'src/redis/index.ts', 'src/stores/redis/index.ts', 'src/stores/kv/index.ts'];

/** False in a shallow clone. */
export const hasCommit = (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status === 0;

/**
 * Builds a released commit into one module, and resolves with its URL. The module exports the core and each store that
 * the release has.
 *
 * Test files may call this at the same time. Each builds in a folder of its own, and then renames the finished module
 * into place, so none imports a half-written file.
 */
export async function buildRelease(commit) {
  const cache = resolve('node_modules/.cache/swr-memo');
  mkdirSync(cache, { recursive: true });
  const outDir = mkdtempSync(join(cache, 'building-'));
  try {
    execFileSync('tar', ['-x', '-C', outDir], { input: execFileSync('git', ['archive', commit, 'src']) });
    writeFileSync(join(outDir, 'package.json'), '{ "type": "module" }');
    const entry = join(outDir, 'release.ts');
    const present = ENTRY_POINTS.filter((path) => existsSync(join(outDir, path)));
    writeFileSync(entry, present.map((path) => `export * from './${path}';\n`).join(''));
    await build({ entry: [entry], outDir, format: 'esm', config: false, silent: true, noExternal: ['devalue'] });
    const built = join(cache, `${commit}.mjs`);
    renameSync(join(outDir, 'release.js'), built);
    return pathToFileURL(built).href;
  } finally {
    rmSync(outDir, { recursive: true, force: true });
  }
}
