// Runs one scenario on a simulated clock. Each run has a thread of its own, so that one which freezes can be stopped.
import { parentPort, workerData } from 'node:worker_threads';
import { Clock, flushPromises } from './clock.js';
import { Random } from './random.js';
import { fail } from './report.js';

const { scenario, bundle, plan } = workerData;
const clock = new Clock();
const libraryRandom = new Random(-plan.seed);
const { run } = await import(scenario);

process.on('unhandledRejection', (error) => fail(`promise 6: an unhandled rejection: ${error?.stack}`));
process.on('uncaughtException', (error) => fail(`an uncaught exception: ${error?.stack}`));
Math.random = () => libraryRandom.next();
clock.install();

const summary = await run({ library: await import(bundle), clock, plan, random: new Random(plan.seed + 2 ** 30) });
await flushPromises();
parentPort.postMessage({ summary });
