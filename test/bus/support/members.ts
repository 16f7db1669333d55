import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { connectPeer } from './peer.js';

const exec = fileURLToPath(new URL('member.js', import.meta.url));

function spawn(kind, env) {
  if (kind === 'thread') return new Worker(exec, { env, execArgv: [] });
  if (kind !== 'cluster') return fork(exec, { env, execArgv: [] });
  cluster.setupPrimary({ exec, execArgv: [] });
  return cluster.fork(env);
}

/** Starts `member.js`. `remote` has its methods, and `load` is its origin. */
export async function startMember(kind, load, port?) {
  const child = spawn(kind, { ...process.env, MEMBER: JSON.stringify({ kind, port }) });
  onTestFinished(() => void (child.terminate?.() ?? (child.process ?? child).kill()));
  const exited = once(child, 'exit');
  const remote = await new Promise((resolve, reject) => {
    const peer = connectPeer(child, { load, ready: () => resolve(peer) });
    exited.then(() => reject(new Error('the member has exited')), reject);
  });
  return { remote, exited };
}
