import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { CLIENTS } from './support/clients.js';
import { eventually } from './support/fleet.js';
import { openStore } from './support/local.js';
import { hasRedis, startRedis } from './support/server.js';

const KEYS = [0, 1];
const step = fc.record({
  type: fc.constantFrom(
    ...'call call call call call call invalidate invalidateTag clear markStale set update fault'.split(' '),
  ),
  member: fc.nat(CLIENTS.length - 1),
  key: fc.constantFrom(...KEYS),
  duration: fc.nat(8),
});
const FAULTS = [
  ['client', 'kill', 'type', 'pubsub'],
  ['client', 'kill', 'type', 'normal'],
  ['script', 'flush'],
  ['client', 'pause', 150],
];

test.skipIf(!hasRedis)(
  'after any mix of calls, writes and faults, every store ends on the last write',
  async () => {
    const server = await startRedis();
    onTestFinished(server.stop);
    const stores = await Promise.all(CLIENTS.map((kind) => openStore(kind, server, { timeout: 100, lease: 300 })));
    let runs = 0;

    async function run(steps) {
      const truth = [0, 0];
      const options = { name: `run${runs++}`, key: (key) => key, tags: (_value, key) => [`tag${key}`] };
      // A load reads the truth as it begins, so one that a write has overtaken is outdated.
      const wrappers = stores.map(
        ({ wrap }) => wrap((key, duration = 0) => sleep(duration, truth[key]), options).cached,
      );
      const calls = [];
      for (const { type, member, key, duration } of steps) {
        const cached = wrappers[member];
        if (type === 'call') calls.push(cached(key, duration));
        else if (type === 'fault') server.cli(...FAULTS[duration % FAULTS.length]);
        else {
          truth[key]++;
          const args = { invalidateTag: [`tag${key}`], set: [[key], truth[key]] }[type] ?? [key, duration];
          await cached[type](...args).catch(() => {});
        }
        await sleep(duration % 3);
      }
      await Promise.all(calls);
      await eventually(async () => {
        const seen = await Promise.all(wrappers.map((cached) => Promise.all(KEYS.map((key) => cached(key)))));
        expect(seen).toEqual(wrappers.map(() => truth));
      });
    }

    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 30 }), run), {
      seed: Number(process.env.MODEL_SEED ?? 1),
      numRuns: Number(process.env.MODEL_RUNS ?? 20),
      endOnFailure: true,
    });
  },
  600_000,
);
