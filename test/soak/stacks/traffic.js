// The scenario: random calls and writes at every layer of a stack, then the probes, and a close in mid-flight.
import { check, reportProgress } from '../report.js';
import { Client } from './client.js';
import { checkGraph } from './graph.js';
import { History } from './history.js';
import { Layer, STORE_TIME, TAGS } from './layer.js';
import { probeHungSource, probeOneLoadEach, probeOneRefresh, runSpell } from './probes.js';

/** Callers stop coming while this many wait, as they do in a server. */
const MAX_PENDING = 100;
/** Long enough for a refresh to give up waiting for a hung source. */
const HANG_PAUSE = 20_000;

export async function run({ library, clock, plan, random }) {
  const world = { library, clock, plan, random, history: new History(), layers: [], isCalm: false };
  world.limit = plan.sharedLimit && library.pLimit(plan.sharedLimit);
  world.client = new Client(world);
  for (const [index, text] of plan.layers.entries()) world.layers.push(new Layer(world, JSON.parse(text), `L${index}`));

  for (let count = 0; count < plan.steps; count++) await step(world);
  const stats = world.layers.at(-1).wrapper.stats();

  world.isCalm = true;
  await probeOneRefresh(world);
  await probeOneLoadEach(world);
  await probeHungSource(world);
  for (const kind of plan.spells) await runSpell(world, kind);
  world.isCalm = false;

  for (let count = 0; count < 50; count++) await step(world);
  world.isClosed = true;
  world.client.track('close()', library.allCaches.close());
  await world.client.comeToRest();
  // A store may still be reading for a refresh that was given up.
  await clock.advance(STORE_TIME);
  check(!clock.libraryTimeouts().some((timer) => timer.holdsProcess), 'promise 6: a closed wrapper holds the process');
  check(checkGraph(world.layers.map(({ wrapper }) => wrapper)) === 0, 'promise 7: the graph outlives its entries');
  return stats;
}

async function step(world) {
  const { plan, clock, random, layers, client } = world;
  reportProgress();
  // The actions of one step come in one turn of the event loop.
  for (let count = random.chance(0.1) ? random.below(6) : 0; count >= 0; count--) act(world);
  for (const layer of layers.filter((layer) => !layer.plan.reads.length)) {
    if (random.chance(layer.isDown ? 0.03 : 0.004)) layer.isDown = !layer.isDown;
    if (!layer.hang && random.chance(plan.hangRate)) layer.startHanging();
    else if (random.chance(0.03) || client.pending.size > MAX_PENDING) layer.stopHanging();
  }

  const longPause = random.pick(plan.lifetime * 2, HANG_PAUSE);
  const pause = random.chance(layers.some(({ hang }) => hang) ? 0.03 : 0.003) ? longPause : plan.meanPause * 2;
  await clock.advance(Math.floor(random.next() * pause + random.next()));
  if (client.pending.size > MAX_PENDING) await clock.advanceUntil(() => client.pending.size < MAX_PENDING / 2, 60_000);
  client.checkEntries();
  if (!random.chance(0.2)) return;
  for (const { wrapper } of layers) world.library.checkInvariants(wrapper);
  checkGraph(layers.map(({ wrapper }) => wrapper));
}

function act({ plan, random, layers, client }) {
  const id = random.popularBelow(plan.ids);
  const layer = random.pick(...layers);
  if (!random.chance(plan.writeRate)) client.call(random.chance(0.6) ? layers.at(-1) : layer, id);
  else if (random.chance(0.01)) client.clearAll();
  else if (random.chance(0.03)) client.invalidateTagInAll(random.pick(...TAGS));
  else if (random.chance(0.1)) client[random.pick('clear', 'version', 'version')](layer);
  else if (random.chance(0.2)) client.invalidateTag(layer, id, random.maybe(0.7, ...TAGS));
  else client[random.pick('invalidate', 'set', 'markStale', 'update', 'refresh')](layer, id);
}
