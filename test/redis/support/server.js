import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const hasRedis = !spawnSync('redis-server', ['--version']).error;

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A redis-server of the test's own, on loopback, that keeps nothing on disk. */
export async function startRedis(extraArguments = []) {
  const port = await freePort();
  const directory = mkdtempSync(join(tmpdir(), 'swr-memo-redis-'));
  let child;

  async function start() {
    const settings = ['--port', `${port}`, '--bind', '127.0.0.1', '--save', '', '--dir', directory];
    child = spawn('redis-server', [...settings, ...extraArguments]);
    let log = '';
    await new Promise((resolve, reject) => {
      child.stdout.on('data', (chunk) => {
        log += chunk;
        if (/ready to accept/i.test(log)) resolve();
      });
      child.once('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
    });
  }

  async function kill() {
    if (child.kill('SIGKILL')) await once(child, 'exit');
  }

  await start();
  return {
    port,
    start,
    kill,
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    cli: (...args) => execFileSync('redis-cli', ['-p', `${port}`, ...args.map(String)], { encoding: 'utf8' }).trim(),
    async stop() {
      await kill();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

export async function startCluster() {
  const nodes = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const busPort = await freePort();
    const node = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`]);
    node.cli('cluster', 'addslotsrange', first, last);
    for (const other of nodes) other.cli('cluster', 'meet', '127.0.0.1', node.port, busPort);
    nodes.push(node);
  }
  while (!nodes.every((node) => node.cli('cluster', 'info').includes('cluster_state:ok'))) await sleep(100);
  return { port: nodes[0].port, cluster: true, stop: () => Promise.all(nodes.map((node) => node.stop())) };
}
