import { batched, swr } from 'swr-memo';
import { describe, expect, test } from 'vitest';
import { advance, delay, flush, range, useFakeTime } from '../support/origin.js';
import { inTurn, skewed, uniform, unique } from './scenarios.js';
import { open, pass, play, realRun, rowOf, seededRandom } from './support.js';

useFakeTime();

const codesOf = ({ findings }) => findings.map(({ code }) => code);

/** The message of the scenario's one finding, which must have this code. */
async function messageOf(code, scenario) {
  const row = await rowOf(scenario);
  expect(codesOf(row)).toEqual([code]);
  return row.findings[0].message;
}

const numbersIn = (message, pattern) =>
  pattern
    .exec(message)
    .slice(1)
    .map((text) => Number(text.replaceAll(',', '')));

const fail = () => Promise.reject(new TypeError('secret'));

/** A `value` that fails whenever `isDown` says so, given the key and the seconds since its first load. */
function failingWhen(isDown, failure = fail) {
  let start;
  return (key) => {
    start ??= Date.now();
    return isDown(key, (Date.now() - start) / 1000) ? failure() : Date.now();
  };
}

const hangingWhen = (isDown) => failingWhen(isDown, () => new Promise(() => {}));

describe('each finding is raised alone, and its cure does what it says', () => {
  test('too-small', async () => {
    const scenario = { keys: skewed(1500, 0.6), calls: 8000, options: { maxEntries: 200 } };
    const message = await messageOf('too-small', scenario);
    const [maxEntries, from, to] = numbersIn(message, /^maxEntries: (\d+) would raise hits from (\d+)% to (\d+)%\.$/);
    expect((await realRun(scenario, {})).hitRate).toBeCloseTo(from / 100, 1.9);
    expect((await realRun(scenario, { maxEntries })).hitRate).toBeCloseTo(to / 100, 1.5);
  });

  test('too-small, and not no-hits, where a larger cache would help', async () => {
    const keys = () => (index) => Math.floor(index / 600) * 300 + (index % 300);
    expect(await messageOf('too-small', { keys, calls: 3000, options: { maxEntries: 100 } })).toContain('400');
  });

  test.for([100, 10_000])('no-hits, with %i entries', async (maxEntries) => {
    const message = await messageOf('no-hits', { keys: unique, calls: 1500, options: { maxEntries } });
    expect(message).toMatch(/answered 0% of 1,500 calls.* key option/);
  });

  test('no-hits names expireAfter if entries expire before they are used', async () => {
    const scenario = { keys: inTurn(10), calls: 300, gap: 1000, options: { expireAfter: '1s' } };
    expect(await messageOf('no-hits', scenario)).toContain('raise expireAfter');
  });

  test.for([
    ['more room, for keys that come back too late', { maxEntries: 5 }, 'raise maxEntries far more'],
    ['the warm-up, while no entry has left', {}, 'still warming up'],
  ])('no-hits names %s', async ([, options, cure]) => {
    const keys = options.maxEntries ? uniform(1000) : unique;
    expect(await messageOf('no-hits', { keys, calls: 1500, options })).toContain(cure);
  });

  test('no-hits names writes if they remove every entry', async () => {
    const scenario = { keys: inTurn(1), calls: 300, writes: () => (cached) => cached.clear() };
    expect(await messageOf('no-hits', scenario)).toContain('Writes remove');
  });

  test.for([
    ['maxSize', { options: { maxSize: 50, sizeOf: () => 1 } }, /key option.*raise maxSize/],
    [
      'keepWarm',
      { options: { maxEntries: 50, staleAfter: '1m', expireAfter: '1h', keepWarm: '5m' } },
      /raise maxEntries/,
    ],
    [
      'some failed loads',
      { value: (key) => (/[048]7$/.test(key) || /[1357]2$/.test(key) ? fail() : key) },
      /key option/,
    ],
  ])('no-hits, with %s', async ([, scenario, cure]) => {
    const message = await messageOf('no-hits', { keys: unique, calls: 1500, options: { maxEntries: 50 }, ...scenario });
    expect(message).toMatch(cure);
  });

  test.for([
    ['dropped', () => {}],
    ['closed', (cached) => cached.close()],
  ])('no-hits, for wrappers that are made for one request and then %s', async ([, end]) => {
    const inspector = open();
    const wrappers = [];
    for (const request of range(300)) {
      wrappers.push(swr(async (id) => id, { name: 'users' }));
      await wrappers[request](request % 3);
      if (request) await end(wrappers[request - 1]);
    }
    expect(inspector.report()[0].findings).toEqual([
      { code: 'no-hits', message: expect.stringMatching(/300 wrappers.*Make the wrapper once/) },
    ]);
  });

  test('no-hits does not take the long-lived wrappers of one name for short-lived ones', async () => {
    const inspector = open();
    const wrappers = range(25).map(() => swr(async (id) => id, { name: 'users', maxEntries: 10 }));
    for (const id of range(100)) for (const cached of wrappers) await cached(id);
    expect(inspector.report()[0].findings).toEqual([
      { code: 'no-hits', message: expect.stringContaining('key option') },
    ]);
  });

  test('rarely-changes', async () => {
    const scenario = { keys: uniform(20), calls: 3000, value: (id) => ({ id }), options: { staleAfter: '1s' } };
    const message = await messageOf('rarely-changes', scenario);
    const [seconds, to] = numbersIn(message, /^100% .* staleAfter: '(\d+)s' would cut loads from \S+ to (\S+) an hour/);
    expect((await realRun(scenario, { staleAfter: seconds * 1000 })).loadsPerHour / to).toBeCloseTo(1, 1);
  });

  test('old-answers', async () => {
    const scenario = { keys: uniform(50), calls: 500, gap: 10_000, latency: 50, options: { staleAfter: '10s' } };
    const [seconds] = numbersIn(await messageOf('old-answers', scenario), /waitAfter: '(\d+)s'/);
    const cured = await rowOf({ ...scenario, options: { staleAfter: '10s', waitAfter: seconds * 1000 } });
    expect(cured.age.p99).toBeLessThan(seconds * 1070);
    expect(cured.findings).toEqual([]);
  });

  test('old-answers asks for a longer keepWarm if that is set', async () => {
    const options = { staleAfter: '10s', keepWarm: '20s' };
    const scenario = { keys: uniform(50), calls: 300, gap: 10_000, options };
    expect(await messageOf('old-answers', scenario)).toContain("a keepWarm longer than '20s'");
  });

  test('callers-wait', async () => {
    const scenario = { keys: uniform(10), calls: 4000, gap: 100, latency: 400, options: { expireAfter: '10s' } };
    const message = await messageOf('callers-wait', scenario);
    const [seconds, left] = numbersIn(message, /staleAfter: '(\d+)s' .* leave ([\d.]+)% waiting/);
    expect((await realRun(scenario, { staleAfter: seconds * 1000 })).hitRate).toBeCloseTo(1 - left / 100, 2);
  });

  test.for([
    ['over half the lifetime', 1200, 1200],
    ['now less and now more than half the lifetime', 200, 1800],
  ])('callers-wait, when a load takes %s', async ([, least, most]) => {
    const random = seededRandom(5);
    const value = () => delay(Math.round(least + random() * (most - least))).then(Date.now);
    const scenario = { keys: uniform(5), calls: 6000, gap: 20, value, options: { expireAfter: '2s' } };
    const [left] = numbersIn(await messageOf('callers-wait', scenario), /staleAfter: '1s' .* leave ([\d.]+)% waiting/);
    expect(Math.abs(1 - (await realRun(scenario, { staleAfter: '1s' })).hitRate - left / 100)).toBeLessThan(0.03);
  });

  test.for([
    ['concurrency', { staleAfter: '1s', concurrency: 2 }],
    ['maxLoads', { staleAfter: '1s', maxLoads: 2 }],
  ])('backlog behind %s', async ([option, options]) => {
    const scenario = { keys: inTurn(100), calls: 3000, gap: 20, latency: 200, options };
    const [limit] = numbersIn(await messageOf('backlog', scenario), new RegExp(`${option}: (\\d+) would`));
    expect(codesOf(await rowOf({ ...scenario, options: { ...options, [option]: limit } }))).toEqual([]);
  });

  test('backlog, when the origin slows down after a long time of health', async () => {
    const start = Date.now();
    const value = () => delay(Date.now() - start < 600_000 ? 10 : 2000).then(Date.now);
    const scenario = { keys: inTurn(50), calls: 6400, gap: 100, value, options: { staleAfter: '4s', concurrency: 5 } };
    const [queued, seconds] = numbersIn(await messageOf('backlog', scenario), /holds (\d+) loads, which is (\d+) s/);
    expect(seconds / ((queued * 2) / 5)).toBeCloseTo(1, 0.5);
  });

  test.for([
    ['cold loads', () => ({ keys: unique, value: fail }), /\d+ of the last \d+ loads failed \(100%\).*TypeError/],
    ['an outage', () => ({ value: failingWhen((_key, time) => time > 10) }), /loads failed/],
    ['a shaky origin', () => ({ keys: unique, value: failingWhen((key) => /[147]$/.test(key)) }), /30 of the last 100/],
    [
      'an outage that has just begun',
      () => ({ keys: unique, value: failingWhen((_key, time) => time > 198) }),
      /loads failed/,
    ],
    ['one key among many', () => ({ value: failingWhen((key, time) => key === 3 && time > 10) }), /of 1 key failed/],
    ['loads that hang', () => ({ keys: unique, value: () => new Promise(() => {}) }), /No load has ended.*timeout/],
    [
      'the loads of some keys hang',
      () => ({ value: hangingWhen((key, time) => key % 2 && time > 10), latency: 50, options: { expireAfter: '10s' } }),
      /\d+ loads have run for over .*timeout/,
    ],
    [
      'loads that hang within a long timeout',
      () => ({ value: hangingWhen((_key, time) => time > 10), options: { staleAfter: '2s', timeout: '5m' } }),
      /No load has ended.*shorter timeout/,
    ],
  ])('failing: %s', async ([, scenario, pattern]) => {
    const base = { keys: inTurn(50), calls: 2000, gap: 100, options: { staleAfter: '2s' } };
    const message = await messageOf('failing', { ...base, ...scenario() });
    expect(message).toMatch(pattern);
    expect(message).not.toContain('secret');
  });

  test('failing lasts as long as the loads of some keys hang', async () => {
    const stuck = [];
    const value = failingWhen(
      (key) => key % 2,
      () => new Promise((resolve) => stuck.push(resolve)),
    );
    const inspector = open();
    await play({ keys: inTurn(10), calls: 3600, gap: 1000, value, options: { expireAfter: '30s' } });
    expect(inspector.report()[0].findings).toMatchObject([
      { code: 'failing', message: expect.stringMatching(/^5 loads/) },
    ]);
    for (const resolve of stuck) resolve('late');
    await flush();
    expect(codesOf(inspector.report()[0])).not.toContain('failing');
  });

  test('failing: an outage of a wrapper with one key and a lifetime of an hour', async () => {
    const value = failingWhen((_key, time) => time > 60);
    await messageOf('failing', { keys: inTurn(1), calls: 300, gap: 60_000, value, options: { staleAfter: '1h' } });
  });
});

describe('a sound wrapper has no finding', () => {
  const random = seededRandom(3);
  const busy = { keys: skewed(200), calls: 4000, gap: 50, latency: 20 };
  const usual = { staleAfter: '10s', expireAfter: '10m' };
  test.for([
    ['the usual options', { options: usual }],
    ['no options', { value: (key) => key }],
    ['a long tail that no cache would hold', { keys: skewed(100_000, 1.3), options: { maxEntries: 300 } }],
    ['keepWarm', { value: (key) => key, options: { staleAfter: '10s', keepWarm: '1m' } }],
    ['sharing alone', { keys: unique, options: { expireAfter: 0 } }],
    [
      'a batch',
      { settle: flush, wrap: () => batched(async (ids) => new Map(ids.map((id) => [id, random()]))), options: usual },
    ],
    ['a token', { keys: inTurn(1), gap: 1000, options: { expireAfter: '10m' } }],
    [
      'a fallback that every caller waits to replace',
      { options: { staleAfter: 0, softTimeout: '1s' }, keys: inTurn(5) },
    ],
    ['stale answers by choice', { options: { staleAfter: '1s', background: false } }],
    ['a rare error', { value: () => (random() < 0.01 ? fail() : random()), options: usual }],
    [
      'an outage that is over',
      { value: failingWhen((_key, time) => time > 10 && time < 60), keys: inTurn(20), options: { staleAfter: '1s' } },
    ],
    [
      'an outage of one key that has just ended',
      { value: failingWhen((_key, time) => time > 60 && time < 160), keys: inTurn(1), options: usual },
    ],
    [
      'keys that failed in an outage, and have not been called since',
      {
        value: failingWhen((_key, time) => time > 50 && time < 110),
        keys: () => (index) => index % (index < 2000 ? 50 : 5),
        options: { staleAfter: '5s' },
      },
    ],
    ['failures while the origin starts', { value: failingWhen((_key, time) => time < 2), keys: inTurn(3) }],
    ['expiry alone, with few and short waits', { keys: uniform(20), options: { expireAfter: '30s' } }],
    [
      'cached errors for ids that do not exist',
      { value: (key) => (key % 5 ? random() : fail()), options: { ...usual, errorExpireAfter: '10s' } },
    ],
    [
      'a handful of loads that change nothing',
      { keys: inTurn(1), calls: 400, gap: 30_000, value: () => 'same', options: { staleAfter: '5m' } },
    ],
    ['loads that take minutes', { keys: unique, calls: 150, gap: 10_000, latency: 150_000 }],
    ['few calls', { keys: unique, calls: 50 }],
    ['a cache that is still filling', { keys: inTurn(5000), calls: 900 }],
  ])('%s', async ([, scenario]) => {
    expect((await rowOf({ ...busy, ...scenario })).findings).toEqual([]);
  });

  test('loads that wait for their batch', async () => {
    const inspector = open();
    const loadAll = async (ids) => {
      await delay(100);
      return ids;
    };
    const cached = swr(batched(loadAll, { wait: 50 }), { staleAfter: '1s' });
    cached(-1);
    await advance(30_000);
    for (const key of range(90)) cached(key);
    await pass(0);
    expect(inspector.report()).toMatchObject([{ stats: { queued: 90 }, findings: [] }]);
    await advance(1000);
  });

  test('a burst of refreshes that ends well within the stale time', async () => {
    const inspector = open();
    const cached = await play({ keys: inTurn(300), calls: 300, latency: 100, options: { staleAfter: '1m' } });
    await advance(70_000);
    for (const key of range(300)) cached(key);
    await pass(0);
    expect(inspector.report()).toMatchObject([{ stats: { queued: 290 }, findings: [] }]);
  });
});
