// Random traffic shows that nothing wrong is served. These probes show that the cache also does its work. Each runs on
// a wrapper at rest, in whatever state the traffic has left it, and with an origin that follows a script.
import { check, reportProgress } from './report.js';

export const CALLERS = 12;
export const LATENCY = 10;
/** Enough for any queue to drain, once the origin answers quickly. */
export const PATIENCE = 600_000;

export const healthy = () => ({ ok: true, latency: LATENCY });
export const range = (length) => Array.from({ length }, (_, index) => index);

/** Makes the origin healthy, and waits for all work. Whatever is still waiting then would wait for ever. */
export async function comeToRest(client) {
  const { clock, origin, pending, wrapper, hooks, inspector } = client;
  origin.script = healthy;
  client.idle();
  const isBusy = () => wrapper.stats().active + wrapper.stats().queued + origin.running.size + hooks.disposals;
  await clock.advanceUntil(() => !pending.size && !isBusy(), PATIENCE);
  for (const { kind, tick = '', id } of pending) check(false, `${kind} ${tick} never returned`, id);
  check(!isBusy(), `work never ends: ${JSON.stringify(wrapper.stats())}`);
  client.hasDroppedCalls = false;
  inspector.checkAllEntries();
  inspector.noteRest();
}

async function callTogether(client, id) {
  client.invalidate(id);
  await client.clock.advanceUntil(() => !client.pending.size, PATIENCE);
  const calls = range(CALLERS).map(() => client.call(id, { changeRate: 0 }));
  await client.clock.advanceUntil(() => !client.pending.size, PATIENCE);
  for (const call of calls) check(!call.error, `call ${call.tick} got an error from a healthy origin`, id);
  return calls;
}

/** Callers who come together share one load, and its value is cached. That holds if the function fills in defaults. */
export async function probeSingleFlight(client, id) {
  const calls = await callTogether(client, id);
  const results = new Set(calls.map(({ result }) => result));
  check(results.size === 1, `${CALLERS} callers at once got ${results.size} results`, id);
  const hasExpired = client.clock.now >= calls[0].result.expiresAt;
  check(hasExpired || client.inspector.peek(id)?.ok, 'a loaded value was not cached', id);
}

/** Under `key`, a function that changes its arguments late has nothing cached, and its callers load side by side. */
export async function probeLateChange(client, id) {
  const { plan, origin, wrapper } = client;
  if (!plan.key || plan.maxLoads || plan.batch) return;
  const before = wrapper.stats().unkept;
  origin.script = () => ({ ...healthy(), changesArguments: true });
  const calls = await callTogether(client, id);
  const longest = Math.max(...calls.map(({ delay }) => delay));
  check(longest <= LATENCY * (plan.store ? 6 : 2), `callers loaded one after another, for ${longest} ms`, id);
  check(!client.inspector.peek(id), 'a result was cached although its arguments changed', id);
  check(wrapper.stats().unkept > before, 'unkept does not count a result whose arguments changed', id);
  check(client.hooks.hasWarnedOfChange, 'there was no warning about changed arguments', id);
}

/** After an outage, one sound key is refreshed soon, although busier keys stay broken and drain the retry budget. */
export async function probeRecovery(client) {
  const { plan, origin, clock, values } = client;
  const ids = range(Math.min(plan.maxEntries, 10)).filter((id) => values.kindOf(id) === 'own');
  // A failure that covers a whole batch would take the sound key with it.
  if (plan.background === false || plan.staleIfError === false || /by/i.test(plan.batch?.results)) return;
  const [sound, ...broken] = ids;
  client.clear();
  for (const id of ids) client.set(id, { staleAfter: 0, expireAfter: PATIENCE }, values.usual);

  async function callForSeconds(seconds, isDone = () => false) {
    for (let turn = 0; turn < seconds * 2 && !isDone(); turn++) {
      reportProgress();
      for (const id of turn % 4 ? broken : [...broken, sound]) client.call(id, { changeRate: 0 });
      await clock.advance(500);
    }
  }
  origin.script = () => ({ ok: false, latency: 1 });
  await callForSeconds(10);
  const outageEnded = client.history.tick();
  origin.script = (id) => ({ ok: id === sound, latency: 1 });
  const isRefreshed = () => origin.lastBegun.get(sound) > outageEnded;
  // The key waits for its stale time, which is 30 s at most, and then for its next call.
  await callForSeconds(35, isRefreshed);
  check(isRefreshed(), 'the retry budget starved a sound key', sound);
}

const [MINUTE, HOUR] = [60_000, 3_600_000];

/** Promise 9: an hour of outage does not multiply the load, and every key is renewed soon after it. */
export async function probeOutage(client) {
  const { plan, origin, clock, values, wrapper } = client;
  // `waitAfter` would shorten the stale time, and a version would be polled thousands of times.
  if (plan.backoff !== undefined || plan.waitAfter || plan.version) return;
  if (plan.background === false || plan.staleIfError === false) return;
  const ids = range(Math.min(plan.maxEntries, 10)).filter((id) => values.kindOf(id) === 'own');
  const staleAfter = 20 * MINUTE;
  client.clear();
  await comeToRest(client);
  for (const id of ids) client.set(id, { staleAfter, expireAfter: 3 * HOUR }, values.usual);

  async function callUntil(end, isDone = () => false) {
    while (clock.now < end && !isDone()) {
      reportProgress();
      for (const id of ids) client.call(id, { changeRate: 0 });
      await clock.advance(MINUTE / 2);
    }
  }
  origin.script = () => ({ ok: false, latency: 1 });
  await clock.advance(staleAfter);
  const before = wrapper.stats().loads;
  await callUntil(clock.now + HOUR);
  const loads = wrapper.stats().loads - before;
  const soundLoads = (ids.length * HOUR) / (staleAfter * (1 - (plan.jitter ?? 0)));
  check(loads >= ids.length && loads <= 2 * soundLoads + 50, `promise 9: an hour of outage cost ${loads} loads`);

  const outageEnded = client.history.tick();
  origin.script = healthy;
  const isRenewed = () => ids.every((id) => origin.lastBegun.get(id) > outageEnded);
  await callUntil(clock.now + staleAfter + MINUTE, isRenewed);
  check(isRenewed(), 'a key was not renewed after an outage');
}
