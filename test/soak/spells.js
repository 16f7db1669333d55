// Promise 8: a new value arrives. In a spell the origin is sound, and one kind of write comes faster than a load ends.
import { comeToRest } from './probes.js';
import { check, note, reportProgress } from './report.js';

/** How far a value may be behind the origin, apart from one load for each key that takes turns with it. */
const LOADS_BEHIND = 3;
/** A spell lasts this many times as long as a value may be behind. */
const LENGTH = 3;
const MAX_IDS = 4;
/** The time for the operations of one load in a slow store. */
const STORE_TIME = 30;
const LONG_LIFE = { staleAfter: 3_600_000, expireAfter: 7_200_000 };

/** Each load ends within `timeout`, and outlasts the pause between two writes. */
const usualPace = ({ timeout }) => (timeout < 100 ? { latency: 15, pause: 10 } : { latency: 100, pause: 40 });

/** `pace` gives the times for a plan, or nothing if the spell does not apply to it. */
const SPELLS = {
  update: {
    pace: usualPace,
    write(client, ids) {
      for (const id of ids) client.update(id, { changeRate: 0 });
    },
  },
  markStale: {
    pace: (plan) => plan.background !== false && usualPace(plan),
    write(client, ids) {
      for (const id of ids) client.markStale(id);
    },
  },
  refresh: {
    pace: (plan) => plan.refreshRate && !plan.refreshCooldown && usualPace(plan),
    write(client, ids) {
      for (const id of ids) client.refresh(id, { changeRate: 0 });
    },
  },
  // This one comes last, since the wrapper finds its final version only later.
  version: {
    pace({ version, timeout = Infinity, lifetime }) {
      const latency = version?.every * 1.25;
      return latency < timeout && { latency, pause: lifetime / 2 };
    },
    write: ({ origin }) => origin.version++,
  },
};

/** The spells, as probes. */
export const spells = Object.keys(SPELLS).map((kind) => (client) => runSpell(client, kind));

async function runSpell(client, kind) {
  const { plan, clock, origin, values } = client;
  const { pace, write } = SPELLS[kind];
  const { latency, pause } = pace(plan) || {};
  if (!latency) return;
  // A spell overloads `maxLoads`, and then a key may lose every turn to a timeout.
  const count = plan.maxLoads ? 1 : Math.min(plan.maxEntries, MAX_IDS);
  const ids = [0, 1, 3, 4].slice(0, count);
  // The writes also come faster than a slow store takes them.
  const writeTime = plan.store === 'async' && kind !== 'version' ? pause * 1.5 : 0;
  const waits = (plan.batch?.wait ?? 0) + (plan.batch?.refreshWait ?? 0) + (plan.store ? STORE_TIME : 0) + writeTime;
  const maxAge = (LOADS_BEHIND + count) * (latency + waits);

  note(undefined, `a spell of ${kind} begins`);
  client.clear();
  // The first value does not expire, so only a stored load can end it.
  for (const id of ids) client.set(id, LONG_LIFE, values.usual);
  await comeToRest(client);
  origin.script = () => ({ ok: true, latency });
  origin.storeWriteTime = writeTime;
  let calls = [];
  for (const end = clock.now + LENGTH * maxAge; clock.now < end; ) {
    reportProgress();
    write(client, ids);
    calls.push(...ids.map((id) => client.call(id, { changeRate: 0 })));
    await clock.advance(pause);
    for (const call of calls) checkCall(call, maxAge, kind, plan);
    calls = calls.filter((call) => client.pending.has(call));
  }
  origin.storeWriteTime = 0;
}

function checkCall({ id, tick, time, result, error }, maxAge, kind, { maxLoads }) {
  const subject = `promise 8: in a spell of ${kind}, call ${tick}`;
  if (result) {
    const age = time - result.beganAt;
    check(age <= maxAge, `${subject} got result ${result.serial}, which is ${age} ms behind the origin`, id);
  } else if (!maxLoads) {
    check(!error, `${subject} got ${error}`, id);
    check(Date.now() - time <= maxAge, `${subject} has waited for over ${maxAge} ms`, id);
  }
}
