// Promise 8 through the layers. In these probes the world is calm: no load fails, and only writes end a value.
import { check, note, reportProgress } from '../report.js';
import { partsOf } from './history.js';
import { CALM_LATENCY, CALM_LIFETIMES, STORE_TIME } from './layer.js';

/** How far the top may be behind a write, counted in loads of the whole stack. */
const LOADS_BEHIND = 4;
/** A spell lasts this many times as long as a value may be behind. */
const LENGTH = 2;
/** Shorter than any load. */
const PAUSE = CALM_LATENCY - 2;

/** How long a load of the layer takes, if all below it have to load too. */
function loadTimeOf({ plan, world }) {
  const below = plan.reads.map(({ layer }) => loadTimeOf(world.layers[layer]));
  const waits = (plan.batch?.refreshWait ?? 0) + (plan.store === 'async' ? STORE_TIME : 0);
  return below.reduce((sum, time) => sum + time, CALM_LATENCY * (below.length ? 2 : 1) + waits);
}

/** Empties the stack, and loads the top for id 0. Resolves with the parts of that value. */
async function loadAnew({ client, clock, layers, plan }) {
  await client.comeToRest();
  // Every wrapper has to know its present version, or finding it would outdate the loads of the probe.
  await clock.advance(plan.lifetime);
  client.clearAll();
  await client.comeToRest();
  const answer = client.call(layers.at(-1), 0);
  await client.comeToRest();
  const { result, error } = await answer;
  check(!error, `a call failed though every layer is sound: ${error}`);
  return partsOf(result);
}

/** A value is kept while nothing is written. After a `markStale` at any depth, one call brings a fresh one. */
export async function probeOneRefresh(world) {
  const { client, layers, random, history } = world;
  const top = layers.at(-1);
  // `waitAfter` makes a value stale, whatever its lifetimes say.
  if (layers.some(({ plan }) => plan.options.waitAfter)) return;
  const parts = await loadAnew(world);
  const held = () => top.wrapper.peek(0);
  check(held()?.status === 'fresh' && held().value.serial === parts[0].serial, 'the top has not kept its value');

  const { layer, id } = random.pick(...parts);
  client.markStale(layer, id);
  check(held()?.status === 'stale', `a markStale of ${layer.name} has not left the top with a stale value`);
  await client.comeToRest();
  client.call(top, 0);
  await client.comeToRest();
  check(held()?.status === 'fresh', 'promise 8: one refresh of the top has not brought a fresh value');
  history.checkEntry(history.results[held().value.serial], held());
}

const hasOption = (layers, ...names) =>
  layers.some(({ plan }) => names.some((name) => plan.options[name] !== undefined));
const sourcesIn = (layers) => layers.filter(({ plan }) => !plan.reads.length);

/** One refresh of the top loads each key below it once, even if each value is stale as soon as it is stored. */
export async function probeOneLoadEach(world) {
  const { client, layers, history } = world;
  // A key that was evicted has to load again, and a warm one loads by itself.
  if (hasOption(layers, 'maxEntries', 'keepWarm')) return;
  for (const layer of sourcesIn(layers)) layer.calmLifetimes = { ...CALM_LIFETIMES, staleAfter: 0 };
  const keysOf = (results) => results.map(({ layer, id }) => `${layer.name}(${id})`).sort();
  const expected = [...new Set(keysOf(await loadAnew(world)))];
  const before = history.results.length;
  client.call(layers.at(-1), 0);
  await client.comeToRest();
  const loaded = keysOf(history.results.slice(before));
  check(`${loaded}` === `${expected}`, `one refresh has loaded ${loaded}, and not ${expected}`);
  for (const layer of layers) layer.calmLifetimes = CALM_LIFETIMES;
}

/** While one source hangs, the top answers and follows the others. When the hang ends, it follows that source too. */
export async function probeHungSource(world) {
  const { client, clock, layers, random, history } = world;
  const top = layers.at(-1);
  if (hasOption(layers, 'staleIfError', 'waitAfter')) return;
  const parts = await loadAnew(world);
  const hung = random.pick(...sourcesIn(layers));
  // Without a stale value to take, the top can only fail.
  if (!parts.every(({ layer, id }) => layer !== hung || layer.wrapper.peek(id))) return;

  async function callUntil(what, isNew) {
    const endAt = clock.now + 180_000;
    const hasArrived = () => isNew(partsOf(history.results[top.wrapper.peek(0)?.value.serial] ?? parts[0]));
    while (!hasArrived()) {
      check(clock.now < endAt, `promise 8: ${what}`);
      reportProgress();
      client.call(top, 0).then(({ error }) => check(!error, `a call got ${error} because ${hung.name} hangs`));
      await clock.advance(2000);
    }
  }

  const since = history.tick();
  const isRenewed = ({ beganTick }) => beganTick > since;
  hung.startHanging();
  for (const { layer, id } of parts) client.markStale(layer, id);
  await callUntil(`the top is frozen because ${hung.name} hangs`, (held) =>
    held.every((part) => part.layer === hung || isRenewed(part)),
  );
  hung.stopHanging();
  await callUntil(`the top has not recovered after ${hung.name} hung`, (held) => held.every(isRenewed));
}

/** One kind of write comes to one entry, at any depth, faster than a load ends. The top has to follow. */
export async function runSpell(world, kind) {
  const { client, clock, layers, random } = world;
  const top = layers.at(-1);
  const needs = { version: 'versionEvery', invalidateTag: 'hasTags' }[kind];
  const targets = (await loadAnew(world)).filter(({ layer }) => !needs || layer.plan[needs]);
  if (!targets.length) return;
  const { layer, id } = random.pick(...targets);
  const maxAge = LOADS_BEHIND * loadTimeOf(top) + (kind === 'version' ? layer.plan.versionEvery : 0);
  const subject = `promise 8: in a spell of ${layer.name}.${kind}(${id})`;
  const startedAt = clock.now;
  // A spell asks for more loads than `maxLoads` lets through, so they queue.
  const isCapped = layers.some(({ plan }) => plan.options.maxLoads);

  function checkCall({ tick, time, result, error }) {
    check(!error, `${subject}, call ${tick} got ${error}`);
    check(isCapped || clock.now - time <= maxAge, `${subject}, call ${tick} waited for over ${maxAge} ms`);
    for (const part of partsOf(result).filter((part) => part.layer === layer && part.id === id)) {
      const age = time - Math.max(part.beganAt, startedAt);
      check(age <= maxAge, `${subject}, call ${tick} got result ${part.serial}, which is ${age} ms behind`);
    }
  }

  note(undefined, `a spell of ${kind} begins`);
  while (clock.now < startedAt + LENGTH * maxAge) {
    reportProgress();
    client[kind](layer, id);
    client.call(top, 0).then(checkCall);
    await clock.advance(PAUSE);
  }
  await client.comeToRest();
}
