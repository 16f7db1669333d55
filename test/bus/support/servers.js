import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

// Debian keeps both servers off an ordinary user's PATH.
const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
const folders = [...process.env.PATH.split(delimiter), ...versions.map((one) => join(DEBIAN, one, 'bin')), '/usr/sbin'];
const find = (program) => folders.map((folder) => join(folder, program)).find(existsSync);

export const hasPostgres = !!find('initdb') && !!find('postgres');
export const hasPgbouncer = hasPostgres && !!find('pgbouncer');

/** Says whether to skip the tests that need a server. Under CI=true, a missing one is an error. */
export function lacks(isInstalled, debianPackage) {
  if (isInstalled) return false;
  const advice = `${debianPackage} is missing. Install it with \`apt-get install ${debianPackage}\` or Homebrew.`;
  if (process.env.CI === 'true') throw new Error(advice);
  console.warn(`Skipping tests of the bus: ${advice}`);
  return true;
}

/** A free port, a folder, and the options to spawn a server there. Neither server agrees to run as root. */
async function prepare() {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  probe.close();
  const cwd = mkdtempSync(join(tmpdir(), 'swr-memo-postgres-'));
  const options = { cwd, env: { ...process.env, LC_ALL: 'C' } };
  if (process.getuid?.() === 0) {
    const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
    chownSync(cwd, uid, gid);
    Object.assign(options, { uid, gid });
  }
  return { port, options };
}

/** `signal` is the one that makes the program drop its connections and exit. */
async function run(program, args, options, readyText, signal) {
  let child;
  const start = () =>
    new Promise((resolve, reject) => {
      let log = '';
      child = spawn(find(program), args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
      child.once('error', reject).once('exit', () => reject(new Error(`${program} did not start:\n${log}`)));
      child.stderr.on('data', (chunk) => {
        log = (log + chunk).slice(-4000);
        if (log.includes(readyText)) resolve();
      });
    });
  async function halt(how = signal) {
    if (child.kill(how)) await once(child, 'exit');
  }
  async function stop() {
    await halt();
    rmSync(options.cwd, { recursive: true, force: true });
  }
  await start();
  return { start, halt, stop };
}

const PASSWORD = 'of the tests';

/** What both clients take to connect to a server of the tests. */
export const addressOf = (port) => ({ host: '127.0.0.1', port, user: 'app', password: PASSWORD, database: 'postgres' });

/** A Postgres of the test's own, on loopback. `halt('SIGQUIT')` is a crash. */
export async function startPostgres({ isDurable = false } = {}) {
  const { port, options } = await prepare();
  writeFileSync(join(options.cwd, 'password'), PASSWORD, { mode: 0o644 });
  const setUp = ['-D', 'data', '-U', 'app', '-A', 'scram-sha-256', '--pwfile=password', '-E', 'UTF8', '--no-sync'];
  await promisify(execFile)(find('initdb'), setUp, options);
  const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', `fsync=${isDurable}`];
  const args = ['-D', 'data', '-p', `${port}`, ...settings.flatMap((setting) => ['-c', setting])];
  return { port, ...(await run('postgres', args, options, 'ready to accept connections', 'SIGINT')) };
}

export async function startPgbouncer(postgresPort, mode) {
  const { port, options } = await prepare();
  const lines = [
    '[databases]',
    `postgres = host=127.0.0.1 port=${postgresPort} user=app password='${PASSWORD}'`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `pool_mode = ${mode}`,
  ];
  writeFileSync(join(options.cwd, 'pgbouncer.ini'), lines.join('\n'), { mode: 0o644 });
  return { port, ...(await run('pgbouncer', ['pgbouncer.ini'], options, 'process up', 'SIGKILL')) };
}
