import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, tool } from '../packed/tools.js';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

// npm and Vitest hand their own settings to their children. A user's shell has none of them.
const inherited = Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV$)/.test(name));
const env = {
  ...Object.fromEntries(inherited),
  PATH: [here('node_modules/.bin'), dirname(tool('node')), process.env.PATH].join(delimiter),
};

/** Runs a command line with this folder's tools, on Node 24. */
export const shell = (line, folder) => run('sh', ['-c', line], folder, env);

export function writeFiles(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
}
