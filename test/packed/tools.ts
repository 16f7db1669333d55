import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const tool = (name) => here(`node_modules/.bin/${name}`);

export async function run(command, args, cwd, variables = process.env) {
  const env = { ...variables, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NO_COLOR: '1' };
  try {
    return (await promisify(execFile)(command, args, { cwd, env, timeout: 300_000 })).stdout.trim();
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Makes an empty project with the fixtures, and installs the package from `source` as a user would. */
export async function createApp(folder, source, ...flags) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  cpSync(here('fixtures'), folder, { recursive: true });
  await run('npm', ['install', ...flags, source], folder);
  return folder;
}

export function bundle(app, file, external = []) {
  const options = { bundle: true, format: 'esm', write: false, external: ['cloudflare:workers', ...external] };
  return buildSync({ entryPoints: [join(app, file)], ...options }).outputFiles[0].text;
}

export async function serve(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { address: `127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}
