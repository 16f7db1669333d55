import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { toolsFolder } from './folders.js';

function installFromCondaForge() {
  if (spawnSync('micromamba', ['--version']).error) {
    throw new Error('These checks need Node 24. Run them with Node 24 or later, or put micromamba on PATH.');
  }
  const prefix = join(toolsFolder, 'node_modules/.node-24');
  const source = ['--override-channels', '--channel', 'conda-forge', 'nodejs=24'];
  execFileSync('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix, ...source], { stdio: 'inherit' });
  return join(prefix, 'bin/node');
}

/** Adds `node` to the tools. It is the running Node if that is 24 or later. */
export function linkNode24() {
  const node = Number.parseInt(process.versions.node, 10) >= 24 ? process.execPath : installFromCondaForge();
  symlinkSync(node, join(toolsFolder, 'node_modules/.bin/node'));
}
