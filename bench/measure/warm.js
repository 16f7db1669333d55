import { swr } from '../../dist/index.js';
import { simulateTime } from '../support/clock.js';
import { finish, range, readInput, timeCalls } from '../support/harness.js';

const { entries, due } = readInput();
const MINUTE = 60_000;
const clock = simulateTime();

// Every key is kept warm, but only the first `due` of them go stale during the run.
const cached = swr(async (id) => id, {
  staleAfter: (id) => (id < due ? MINUTE : '365d'),
  keepWarm: Infinity,
  maxEntries: entries,
});
for (const id of range(entries)) {
  await cached(id);
  if (id % 250 === 0) await clock.tickAsync(1);
}
await clock.tickAsync(MINUTE / 2);

let minutes = 0;
function passMinute() {
  minutes++;
  return clock.tickAsync(MINUTE);
}
const time = await timeCalls(passMinute, { batch: 1 });
const refreshes = cached.stats().loads - entries;
if (refreshes !== minutes * due) throw new Error(`${refreshes} refreshes of ${due} keys in ${minutes} minutes`);
finish(time / due);
