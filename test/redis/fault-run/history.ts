import { LOAD_TIME } from './spells.js';

/** How long a message may take to reach another process, on a machine that is busy with this test. */
const DELIVERY = 500;
/** A write that Redis has missed is sent again within this time. */
const RESEND = 1000;
/** How far a spell's value may be behind the origin, and how long a call may wait for it. */
const MAX_LAG = 6 * LOAD_TIME + DELIVERY;

/** What a pause between two beats takes beyond this is a stall. */
const STALL = 100;

/** What happened in a run, by the clock of the process that drives it. */
export function createHistory() {
  const history = { calls: [], writes: [], windows: [], faults: [] };
  /**
   * The times for which a process of the run stood still. They count toward no limit. On a busy machine each process
   * waits for a core. This one also waits for `redis-cli`, and it is the origin, so no load ends meanwhile.
   */
  const stalls = [];
  const beganAt = Date.now();
  let lastBeat = beganAt;

  /** To be called often. Each process has to answer a question that does not involve Redis. */
  async function beat(wrappers) {
    await Promise.allSettled(wrappers.map(({ remote }) => remote.stats()));
    if (Date.now() - lastBeat > STALL) stalls.push({ from: lastBeat + STALL, to: Date.now() });
    lastBeat = Date.now();
  }

  function runningTime(start, end) {
    const stalled = stalls.map(({ from, to }) => Math.max(Math.min(to, end) - Math.max(from, start), 0));
    return stalled.reduce((time, stall) => time - stall, end - start);
  }

  /** The clock is read before `send`, since the other process may have answered by the time that it returns. */
  async function call(details, send) {
    const startedAt = Date.now();
    const outcome = await send().then(
      (value) => ({ value }),
      (error) => ({ error }),
    );
    history.calls.push({ ...details, ...outcome, startedAt, endedAt: Date.now() });
  }

  /** A write that rejects promises nothing. */
  function write(details, send) {
    const startedAt = Date.now();
    return send().then(
      () => history.writes.push({ ...details, startedAt, resolvedAt: Date.now() }),
      () => {},
    );
  }

  const writesByKey = new Map();
  function writesTo(key) {
    if (!writesByKey.has(key))
      writesByKey.set(
        key,
        history.writes.filter((write) => write.key === key),
      );
    return writesByKey.get(key);
  }

  const meetsFault = (start, end) => history.windows.some(({ from, to }) => end >= from && start <= to + DELIVERY);

  /** The write after which this call should not have got its value, if there is one. */
  function outdatingWrite(call) {
    const inWindow = meetsFault(call.startedAt, call.startedAt);
    return writesTo(call.key).find(({ version, wrapper, method, startedAt, resolvedAt }) => {
      if (version <= call.value.version) return false;
      // A process is bound by its own writes at once, and through every fault but another's set that came late.
      if (wrapper === call.wrapper && !call.value.wasSet) return resolvedAt < call.startedAt;
      // An update resolves with its value even when Redis is away, and then reaches the others later.
      const delay = method === 'update' && meetsFault(startedAt, resolvedAt) ? RESEND : 0;
      return !inWindow && resolvedAt < call.startedAt && runningTime(resolvedAt, call.startedAt) > delay + DELIVERY;
    });
  }

  function lagOf({ spell, spellBeganAt, wrapper, startedAt, endedAt, value }) {
    // Under markStale the record in Redis stays old. A new process begins with it, and advances by its own loads.
    const joinedAt = spell === 'markStale' ? wrapper.joinedAt : 0;
    const since = Math.min(Math.max(value.loadedAt, spellBeganAt, joinedAt), startedAt);
    return Math.max(runningTime(since, startedAt), runningTime(startedAt, endedAt));
  }
  const isBehind = (call) => call.spell && lagOf(call) > MAX_LAG && !meetsFault(call.startedAt - MAX_LAG, call.endedAt);

  const span = (from, to) => `${from - beganAt}-${to - beganAt} ms`;

  function describeCall({ wrapper, key, spell, isDerived, startedAt, endedAt, value, error }) {
    const what = `${isDerived ? 'derived call' : 'call'} of key ${key}${spell ? ` (${spell})` : ''}`;
    return `${what} on ${wrapper.kind} at ${span(startedAt, endedAt)} got ${error ?? JSON.stringify(value)}`;
  }

  const describeWrite = ({ method, version, wrapper, startedAt, resolvedAt }) =>
    `${method} to version ${version} on ${wrapper.kind} at ${span(startedAt, resolvedAt)}`;

  /** The promise that a call has broken, if any. */
  function violationOf(call) {
    if (call.error) return call.wrapper.wasKilled ? undefined : 'failed';
    if (call.startedAt >= call.value.expiresAt) return 'expired';
    const write = outdatingWrite(call);
    if (write) return `invalidated by ${describeWrite(write)}`;
    return isBehind(call) ? `${lagOf(call)} ms behind` : undefined;
  }

  /** Throws if a call has broken a promise. The message has the first such calls, and what went on around them. */
  function check() {
    const broken = history.calls.filter(violationOf);
    if (broken.length === 0) return;
    const lines = [
      ...broken.slice(0, 10).map((call) => `${violationOf(call)}: ${describeCall(call)}`),
      `Calls that broke a promise: ${broken.length} of ${history.calls.length}. The run began at ${beganAt}.`,
      `Faults: ${history.faults.map(({ name, from, to }) => `${name} at ${span(from, to)}`).join(', ')}`,
      `Long stalls: ${stalls
        .filter(({ from, to }) => to - from > DELIVERY)
        .map(({ from, to }) => span(from, to))
        .join(', ')}`,
    ];
    throw new Error(lines.join('\n'));
  }

  return Object.assign(history, { beat, call, write, check });
}
