import { inspect } from 'node:util';
import { Worker } from 'node:worker_threads';

/** A step takes under a millisecond, so this leaves room for a very busy machine. */
const FROZEN_AFTER_SECONDS = 15;

function outcomeOf(worker, progress, frozenAfterSeconds) {
  return new Promise((resolve) => {
    let steps = 0;
    let silentSeconds = 0;
    const watchdog = setInterval(() => {
      silentSeconds = Atomics.load(progress, 0) === steps ? silentSeconds + 1 : 0;
      steps = Atomics.load(progress, 0);
      if (silentSeconds >= frozenAfterSeconds) resolve({ fault: `the process froze in step ${steps}` });
    }, 1000);
    worker.once('message', resolve);
    worker.once('error', (error) => resolve({ fault: error.stack }));
    worker.once('exit', () => {
      clearInterval(watchdog);
      resolve({ fault: 'the run waited for a promise that never settled' });
    });
  });
}

/**
 * Runs the `run` export of the module `scenario` in a worker, and resolves with its summary. If the run finds a fault
 * or freezes, this rejects with the seed and the plan.
 */
export async function supervise({ scenario, bundle, plan, frozenAfterSeconds = FROZEN_AFTER_SECONDS }) {
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { scenario: new URL(scenario, import.meta.url).href, bundle, plan, progress };
  const worker = new Worker(new URL('worker.js', import.meta.url), { workerData });
  const { fault, summary } = await outcomeOf(worker, progress, frozenAfterSeconds);
  await worker.terminate();
  if (!fault) return summary;
  const drawn = Object.fromEntries(Object.entries(plan).filter(([, value]) => value !== undefined));
  throw new Error(`Seed ${plan.seed}: ${fault}\n${inspect(drawn, { breakLength: 120, compact: true })}`);
}
