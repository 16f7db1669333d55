import { appendFileSync, readFileSync } from 'node:fs';

export const KEYS = 24;
export const SPELLS = ['update', 'markStale', 'version'];
/** How far a spell's value may be behind the origin, in microseconds: a few loads, and a few timeouts of the backend. */
export const MAX_LAG = 2_000_000;
export const tagOf = (key) => `tag${key % 3}`;

/** Microseconds on a clock that all processes of the machine share. */
export const now = () => Number(process.hrtime.bigint() / 1000n);

/** The write is synchronous, so a kill loses no event that has happened. */
export const logTo = (file) => (event) => appendFileSync(file, `${JSON.stringify(event)}\n`);

export const readHistory = (file) => readFileSync(file, 'utf8').split('\n').slice(0, -1).map(JSON.parse);

const covers = (write, key) =>
  write.method === 'clear' || (write.method === 'invalidateTag' ? tagOf(write.key) === tagOf(key) : write.key === key);

/** When the backend last finished storing each value. `Infinity` if a kill came in between. */
function storeTimesOf(history) {
  const unfinished = new Map();
  const endedAt = new Map();
  for (const { type, id, at } of history) {
    if (type === 'storing') unfinished.set(id, (unfinished.get(id) ?? 0) + 1);
    if (type === 'stored') {
      unfinished.set(id, unfinished.get(id) - 1);
      endedAt.set(id, at);
    }
  }
  return (id) => (unfinished.get(id) ? Infinity : endedAt.get(id));
}

/**
 * Returns the reads that broke a guarantee. Each read is by a store that has just started. It must give a value of its
 * own key, and none that a write had outdated, if that write had resolved.
 *
 * A write outdates each value that was stored before it began. `clear` also outdates the loads that were running. The
 * other writes do so only if no such load is stored at the same moment, which the history cannot show.
 */
export function violationsOf(history) {
  const storedAt = storeTimesOf(history);
  const writes = history.filter(({ type }) => type === 'write');
  const outdates = (write, { id, loadedAt = Infinity }) =>
    storedAt(id) < write.startedAt || (write.method === 'clear' && loadedAt < write.startedAt);
  return history
    .filter(({ type }) => type === 'read')
    .flatMap((read) => {
      if (read.value?.key !== read.key) return [{ read }];
      const write = writes.find(
        (write) => write.endedAt < read.startedAt && covers(write, read.key) && outdates(write, read.value),
      );
      return write ? [{ read, write }] : [];
    });
}

/**
 * `behind` has the greatest lag of each spell that was over the limit. `outdated` has the calls that got a value from
 * before an update that had resolved. A new reader is bound by that update unless `onError` was told of the store.
 */
export function spellViolationsOf(history) {
  const calls = history.filter(({ type }) => type === 'spell call');
  const updates = history.filter(({ type }) => type === 'spell update');
  const behind = {};
  for (const { spell, reader, startedAt, endedAt, loadedAt } of calls) {
    const lag = Math.max(startedAt - loadedAt, endedAt - startedAt);
    if (reader === 'writer' && lag > MAX_LAG) behind[spell] = Math.max(behind[spell] ?? 0, lag);
  }
  const outdates = (update, call) =>
    update.key === call.key &&
    (update.isShared || call.reader === 'writer') &&
    call.loadedAt < update.startedAt &&
    update.endedAt < call.startedAt;
  return { behind, outdated: calls.filter((call) => updates.some((update) => outdates(update, call))).slice(0, 3) };
}
