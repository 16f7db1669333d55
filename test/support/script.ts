import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const PRELUDE = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { swr, withSignal } from 'swr-memo';
  const never = () => new Promise(() => {});
  async function collect() {
    for (let round = 0; round < 3; round++) {
      await sleep(5);
      gc();
    }
  }
`;

/** Runs a module against the built package in a process of its own, which has to exit by itself. */
export async function runScript(source, timeout = 20_000) {
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ['--expose-gc', '--input-type=module', '--eval', PRELUDE + source],
    { timeout, env: { ...process.env, FORCE_COLOR: undefined } },
  );
  return (stdout + stderr).trim();
}

/** For a script that does much work, and that would end by itself in any case. */
export const LONG = { timeout: 120_000 };
export const runLongScript = (source) => runScript(source, LONG.timeout);
