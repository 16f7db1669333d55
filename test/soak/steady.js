// The scenario of a busy service: 500 calls a second on 100,000 keys, some of them popular, with `expireAfter: '1m'`.
import { flushPromises } from './clock.js';
import { check, reportProgress } from './report.js';

const KEYS = 100_000;
const TURNS_A_MINUTE = 6000;
const CALLS_A_TURN = 5;
const MINUTE = 60_000;
const DEFAULT_MAX_ENTRIES = 10_000;

export async function run({ library, clock, plan, random }) {
  const loadedAt = new Float64Array(KEYS);
  const wrapper = library.swr(
    async (key) => {
      loadedAt[key] = clock.now;
      return { key, loadedAt: clock.now };
    },
    { expireAfter: '1m' },
  );

  function checkValue(value, key) {
    check(value.key === key, "promise 3: another key's value is served", key);
    check(value.loadedAt === loadedAt[key], 'a value is served that is not the latest', key);
    check(clock.now - value.loadedAt < MINUTE, 'promise 1: an expired value is served', key);
  }

  let answers = 0;
  async function call(key) {
    checkValue(await wrapper(key), key);
    answers++;
  }

  for (let minute = 1; minute <= plan.minutes; minute++) {
    for (let turn = 0; turn < TURNS_A_MINUTE; turn++) {
      reportProgress();
      for (let count = 0; count < CALLS_A_TURN; count++) call(random.popularBelow(KEYS));
      await clock.advance(MINUTE / TURNS_A_MINUTE);
    }
    await flushPromises();
    check(answers === minute * TURNS_A_MINUTE * CALLS_A_TURN, `a call never returned in minute ${minute}`);
    check(wrapper.stats().entries <= DEFAULT_MAX_ENTRIES, 'promise 7: the cache is over its bound');
    for (const { key, value } of wrapper.entries()) checkValue(value, key);
    library.checkInvariants?.(wrapper);
  }
  return wrapper.stats();
}
