import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { here, shell, writeFiles } from './support.js';

const { scratch, tarball } = inject('packed');
const readme = readFileSync(here('../../README.md'), 'utf8');

// Yarn's projects have no node_modules, so Node has to be started through it.
test.each([
  ['npm install', 'node'],
  ['pnpm add', 'node'],
  ['yarn add', 'yarn node'],
])(
  "the README's %s installs the tarball, for import and require",
  async (command, node) => {
    const folder = join(scratch, command.replace(' ', '-'));
    writeFiles(folder, { 'package.json': { private: true, type: 'module' } });
    cpSync(here('../packed/fixtures'), folder, { recursive: true });
    const [, path] = /^npm install (\S+\.tgz)/m.exec(readme);
    expect(readme).toContain(command);

    await shell(`${command} ${path.replace('/path/to/clone', dirname(tarball))}`, folder);
    expect([await shell(`${node} import.js`, folder), await shell(`${node} require.cjs`, folder)]).toEqual([
      'passed',
      'passed',
    ]);
  },
  120_000,
);
