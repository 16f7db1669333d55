// The scenario of the soak test: random calls and writes on a wrapper whose options come from the plan.
import { Arguments } from './arguments.js';
import { Client } from './client.js';
import { freshnessProbes } from './freshness.js';
import { History } from './history.js';
import { backendFor } from './options.js';
import { Origin } from './origin.js';
import { comeToRest, probeLateChange, probeOutage, probeRecovery, probeSingleFlight } from './probes.js';
import { Removals } from './removals.js';
import { check, reportProgress } from './report.js';
import { spells } from './spells.js';
import { Values } from './values.js';

const STEPS_BETWEEN_PROBES = 1500;
const STEPS_AFTER_CLOSE = 20;
/** Callers stop coming while this many wait, as they do in a server. */
const MAX_PENDING = 200;

export async function run({ library, clock, plan, random }) {
  const world = { library, clock, plan, random };
  world.history = new History(plan, clock);
  world.args = new Arguments(plan);
  world.values = new Values(world);
  world.removals = new Removals(world);
  world.origin = new Origin(world);
  world.backend = backendFor(world);

  const totals = {};
  for (let life = 0; life <= plan.restarts; life++) {
    const client = new Client(world);
    await live(world, client, Math.ceil(plan.steps / (plan.restarts + 1)), life === 0);
    for (const [name, count] of Object.entries(client.wrapper.stats())) totals[name] = (totals[name] ?? 0) + count;
  }
  return totals;
}

/** Takes one wrapper through its traffic and probes, and closes it in mid-flight. */
async function live(world, client, steps, isFirst) {
  const { clock, origin, removals } = world;
  const firstProbe = Math.min(steps, STEPS_BETWEEN_PROBES) >> 1;
  origin.script = undefined;
  for (let count = 1; count <= steps; count++) {
    await step(world, client);
    if (count % STEPS_BETWEEN_PROBES === firstProbe) await probe(world, client, isFirst && count === firstProbe);
  }

  for (let count = 0; count < 10; count++) act(world, client);
  client.close();
  for (let count = 0; count < STEPS_AFTER_CLOSE; count++) await step(world, client);
  await comeToRest(client);
  await clock.advance(1000);
  removals.checkAllReported();
  check(!clock.libraryTimeouts().some((timer) => timer.holdsProcess), 'promise 6: a closed wrapper holds the process');
}

async function probe({ plan, clock, random, origin, values }, client, isFirst) {
  await comeToRest(client);
  // The wrapper has to know the present version, or finding it would outdate the loads of a probe.
  if (plan.version) await clock.advance(plan.version.every * 2 + 20);
  const id = random.pick(...[0, 1, 2, 3].filter((candidate) => values.kindOf(candidate) === 'own'));
  const longProbes = isFirst ? [probeRecovery, probeOutage, ...freshnessProbes] : [];
  for (const next of [probeSingleFlight, probeLateChange, ...longProbes, ...spells]) {
    await comeToRest(client);
    await next(client, id);
  }
  await comeToRest(client);
  origin.script = undefined;
}

async function step(world, client) {
  const { plan, clock, random, origin } = world;
  const { inspector } = client;
  reportProgress();
  // The actions of one step come in one turn of the event loop.
  for (let count = random.chance(0.1) ? random.below(8) : 0; count >= 0; count--) act(world, client);
  if (plan.failureRate && random.chance(origin.isDown ? 0.02 : 0.002)) origin.isDown = !origin.isDown;
  if (random.chance(0.004)) origin.version++;

  const pause = random.chance(0.002) ? plan.lifetime * 2 : plan.meanPause * 2;
  await clock.advance(Math.floor(random.next() * pause + random.next()));
  if (client.pending.size > MAX_PENDING) await clock.advanceUntil(() => client.pending.size < MAX_PENDING / 2, 60_000);

  inspector.checkBounds();
  inspector.noteRest();
  inspector.checkQuiet();
  if (random.chance(2 / plan.maxEntries)) inspector.checkAllEntries();
}

function act({ plan, random }, client) {
  const id = random.chance(0.5) ? random.popularBelow(plan.ids) : random.below(plan.ids);
  if (random.chance(plan.writeRate)) write(plan, random, client, id);
  else if (random.chance(plan.refreshRate)) client.refresh(id);
  else if (random.chance(0.003)) client[random.pick('gc', 'idle', 'callAndDrop')](id);
  else client.call(id, { method: random.maybe(0.1, 'withStatus') });
}

function write({ lifetime, maxEntries }, random, client, id) {
  // A write that removes many entries is rarer in a larger cache, so that the cache still fills up.
  if (random.chance(0.1 / maxEntries)) client.clear();
  else if (random.chance(Math.min(3 / maxEntries, 0.25))) {
    client.invalidateTag(`${random.pick('tag', 'rows')}:${random.below(5)}`);
  } else if (random.chance(0.25)) {
    client.set(id, random.maybe(0.5, { staleAfter: random.pick(0, lifetime), expireAfter: lifetime * 2 }));
  } else client[random.pick('invalidate', 'markStale', 'update')](id);
}
