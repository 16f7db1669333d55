// `waitAfter`, `refresh` and `keepWarm` each say when a new value arrives. The checks apply to all traffic, and the
// probes run like those of `probes.js`.
import { BACKGROUND_LIMIT } from './history.js';
import { CALLERS, comeToRest, healthy, LATENCY, PATIENCE, range } from './probes.js';
import { check, note, reportProgress } from './report.js';

/** A key's pause, at most, after two failures. */
const PAUSE = 200;
/** `refresh` may take a record from the store that is this young. */
const SAME_TIME = 2000;
const WARM_INTERVAL = 1000;
/** How much a batch, a store and the load itself may add to the time at which a key is refreshed. */
const SLACK = 200;
const WATCH_TIME = 10_000;
const WATCH_EVERY = 100;

const broken = () => ({ ok: false, latency: LATENCY });
const troublesIn = ({ errors, unkept }) => errors + unkept;

/** A call gets a value that has reached `waitAfter` only if a refresh has failed or hung. */
export function checkWaited(client, result, { id, tick, time, before, delay }) {
  const { plan, wrapper, history, isClosed, lastChanged } = client;
  if (!result.ok || isClosed || !(time - result.endedAt >= plan.waitAfter + history.storeDelay)) return;
  const hasFailed = before.failing > 0 || troublesIn(wrapper.stats()) > troublesIn(before);
  // Under `key`, a refresh whose arguments change before it starts is dropped, and no counter shows that.
  const mayBeDropped = plan.key && lastChanged.get(id) > result.endedTick;
  const isExcused = hasFailed || mayBeDropped || delay >= BACKGROUND_LIMIT;
  check(isExcused, `call ${tick} got result ${result.serial}, past waitAfter`, id);
}

/** `refresh` gives the result of a load that had yet to end, unless the key is cooling down. */
export function checkRefreshed({ plan, history }, result, { id, tick, time, sinceLastLoad }) {
  const { refreshCooldown, store } = plan;
  if (result.endedTick > tick || sinceLastLoad < refreshCooldown + history.storeDelay) return;
  const isRecent = time - result.endedAt <= Math.max(SAME_TIME, refreshCooldown ?? 0) + history.storeDelay;
  check(store && isRecent, `refresh ${tick} got result ${result.serial}, from before its call`, id);
}

/** Leaves the id as the only entry, with a value that does not expire. */
async function startWith(client, id, staleAfter) {
  client.clear();
  await comeToRest(client);
  const result = client.set(id, { staleAfter, expireAfter: PATIENCE }, client.values.usual);
  await answered(client);
  return result;
}

async function answered({ clock, pending }, call) {
  reportProgress();
  await clock.advanceUntil(() => !pending.size, PATIENCE);
  return call;
}

/** A call waits for a new value. In an outage it waits for each load that is allowed, and then falls back. */
async function probeWaitAfter(client, id) {
  const { plan, clock, origin } = client;
  if (!plan.waitAfter) return;
  const call = () => answered(client, client.call(id, { changeRate: 0 }));
  const replaced = await startWith(client, id, PATIENCE / 2);
  await clock.advance(plan.waitAfter);
  check((await call()).result?.serial > replaced.serial, 'a call past waitAfter got no new value', id);

  // Under these, the failures of the outage would remove the value, or would have no last one.
  if (plan.staleIfError === false || plan.keepWarm) return;
  const old = await startWith(client, id, 0);
  origin.script = broken;
  await clock.advance(plan.waitAfter);
  const [first, second, third] = [await call(), await call(), await call()];
  check(first.result === old && first.delay >= LATENCY, 'a call did not wait, and then fall back on the old value', id);
  check(second.result === old && second.delay >= LATENCY, 'a call did not wait for the first retry', id);
  check(third.result === old && (plan.backoff === false || !third.delay), 'a call waited while backing off', id);
  await comeToRest(client);
  await clock.advance(PAUSE);
  check((await call()).result?.serial > old.serial, 'a call after an outage got no new value', id);
}

/** Callers of `refresh` share one load, which replaces a fresh value. The cooldown holds off the next, and then ends. */
async function probeRefresh(client, id) {
  const { plan, clock, origin, inspector, values } = client;
  if (!plan.refreshRate) return;
  const refresh = () => client.refresh(id, { changeRate: 0 });
  const held = () => inspector.peek(id)?.ok && values.resultOfValue(inspector.peek(id).value);

  const old = await startWith(client, id, PATIENCE / 2);
  const calls = range(CALLERS).map(refresh);
  const bystander = await answered(client, client.call(id, { changeRate: 0 }));
  const [{ result }] = calls;
  check(bystander.result === old || bystander.mayWait, 'a call beside refresh did not get the cached value', id);
  check(result?.serial > old.serial, 'refresh brought no new value', id);
  check(
    calls.every((call) => call.result === result),
    'the callers of refresh did not share a load',
    id,
  );
  check(held() === result || clock.now >= result.expiresAt, 'the value of refresh was not cached', id);

  if (plan.staleIfError === false) return;
  const good = await startWith(client, id, PATIENCE / 2);
  origin.script = broken;
  check((await answered(client, refresh())).error, 'a refresh that failed gave no error', id);
  check(held() === good, 'promise 4: a refresh that failed took the good value', id);
  check(inspector.peek(id).status === 'stale', 'a refresh that failed left the value fresh', id);
  origin.script = healthy;
  // Under `keepWarm`, a load may come between, and would then be joined.
  if (plan.refreshCooldown && !plan.keepWarm) {
    await clock.advance(plan.refreshCooldown - 1);
    const early = await answered(client, refresh());
    check(early.result === good && !early.delay, 'refresh did not give the cached value within the cooldown', id);
    await clock.advance(1);
  } else if (plan.refreshCooldown) return;
  check((await answered(client, refresh())).result?.serial > good.serial, 'refresh did not load again', id);
}

/** Without a call, a key is refreshed when it goes stale, for as long as `keepWarm` says and at most once a second. */
async function probeKeepWarm(client, id) {
  const { plan, clock, origin, history, inspector, hooks } = client;
  if (!plan.keepWarm) return;
  note(id, 'the key is left alone');
  const first = await startWith(client, id, plan.lifetime / 2);
  const loads = () => history.results.slice(first.serial + 1);
  // The first refresh fails, with all its retries.
  const failedAttempts = plan.staleIfError === false ? 0 : 1 + (plan.retry?.count ?? 0);
  let attempts = 0;
  origin.script = () => ({ ok: ++attempts > failedAttempts, latency: LATENCY });
  const calledAt = first.endedAt;
  // Once the function has filled in a default, these arguments give another key, and the wrapper can only warn.
  const losesKey = plan.fillsDefaults && plan.key === 'json';

  while (clock.now < calledAt + WATCH_TIME) {
    reportProgress();
    await clock.advance(WATCH_EVERY);
    const entry = inspector.peek(id);
    if (entry?.status !== 'stale' || plan.tenants > 1) continue;
    if (losesKey && attempts && hooks.hasWarnedOfWarming) continue;
    const last = loads().at(-1);
    const dueAt = Math.max(entry.staleAt, last ? (last.endedAt ?? clock.now) + WARM_INTERVAL : 0);
    check(clock.now < dueAt + SLACK || dueAt + SLACK > calledAt + plan.keepWarm, 'a stale key was not kept warm', id);
  }

  if (plan.tenants > 1) check(!attempts && hooks.hasWarnedOfWarming, 'a scoped key was kept warm, or unwarned', id);
  const refreshes = loads().filter((_, index) => !index || index >= failedAttempts);
  for (const [index, { beganAt }] of refreshes.entries()) {
    check(beganAt <= calledAt + plan.keepWarm + SLACK, 'a key was kept warm for too long', id);
    check(!(beganAt - refreshes[index - 1]?.beganAt < WARM_INTERVAL), 'a key was refreshed twice in a second', id);
  }
  for (const load of loads()) check(load.id === id, 'a key that had been cleared was loaded', load.id);

  client.invalidate(id);
  await clock.advance(plan.lifetime + WARM_INTERVAL);
  check(!inspector.peek(id), 'keepWarm brought back a key that was invalidated', id);
}

export const freshnessProbes = [probeWaitAfter, probeRefresh, probeKeepWarm];
