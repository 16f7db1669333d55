import { expect, test } from 'vitest';
import { runScript } from '../support/script.js';

test('a script with long lifetimes, a poll and a hung refresh exits at once, with no warning', async () => {
  const output = await runScript(`
    for (const expireAfter of ['1h', '30d', Infinity]) {
      let loads = 0;
      const cached = swr(() => (loads++ ? never() : 'v'), {
        expireAfter, gcInterval: '30d', timeout: '30d', softTimeout: 1, version: { check: () => 1, every: '30d' },
      });
      await cached();
      await cached.markStale();
      console.log(await cached());
    }
  `);
  expect(output).toBe('v\nv\nv');
});

test('a caller who waits on a refresh keeps the process open for its timeout', async () => {
  const output = await runScript(`
    const cached = swr(never, { staleAfter: 0, expireAfter: 50, timeout: 500 });
    await cached.set([], 'old');
    await cached();
    await sleep(60);
    console.log(await cached().catch((error) => error.name));
  `);
  expect(output).toBe('TimeoutError');
});

test("idle() keeps the process open for a refresh's retries", async () => {
  const output = await runScript(`
    let attempts = 0;
    const cached = swr(async () => (attempts++ ? 'new' : Promise.reject('down')), { staleAfter: 0, retry: 1 });
    await cached.set([], 'old');
    await cached();
    await cached.idle();
    console.log(cached.peek().value);
  `);
  expect(output).toBe('new');
});

test('swr() starts no timer and makes no AbortController or random number', async () => {
  const output = await runScript(`
    const used = [];
    for (const name of ['setTimeout', 'setInterval', 'AbortController']) globalThis[name] = function () { used.push(name); };
    Math.random = () => used.push('random');
    const fresh = await import(import.meta.resolve('swr-memo') + '?again');
    fresh.swr(fresh.withSignal(never), { expireAfter: 5, jitter: 1, timeout: 5, version: { check: never, every: 5 } });
    await sleep(5);
    console.log(used);
  `);
  expect(output).toBe('[]');
});

test('failures that nobody awaits are not unhandled rejections', async () => {
  const output = await runScript(`
    const fail = () => Promise.reject(new Error('broken'));
    const cached = swr(fail, { errorStaleAfter: 0, errorExpireAfter: '1h', onError: fail, waitUntil: fail });
    for (const round of [1, 2]) {
      cached(); cached.update(round); cached.withStatus(); cached.set();
      await sleep(5);
    }
    console.log('done');
  `);
  expect(output).toBe('done');
});

test('a wrapper that nobody references is collected without close()', async () => {
  const output = await runScript(`
    const value = await (async () => {
      const cached = swr(async () => ({}), { expireAfter: '1h', version: { check: () => 1, every: '1h' } });
      return new WeakRef(await cached());
    })();
    await collect();
    console.log(value.deref());
  `);
  expect(output).toBe('undefined');
});

test('timers go on through a collection while only a helper is referenced', async () => {
  const output = await runScript(`
    let checks = 0;
    const { set, stats } = swr(never, { expireAfter: 100, gcInterval: 10, version: { check: () => { checks++; }, every: 10 } });
    await set([], 'v');
    await collect();
    checks = 0;
    while (stats().entries || !checks) await sleep(10);
    console.log('swept and polled');
  `);
  expect(output).toBe('swept and polled');
});

test.each([
  ['value', "async () => 'v'"],
  ['error', "async () => { throw new Error('down'); }"],
  ['timeout', 'never'],
])("a settled %s keeps neither the caller's arguments nor its context alive", async (_, fn) => {
  const output = await runScript(`
    const context = new AsyncLocalStorage();
    const lifetimes = { staleAfter: 0, expireAfter: '1h', errorStaleAfter: 0, errorExpireAfter: '1h' };
    const cached = swr(${fn}, { ...lifetimes, timeout: 5, key: (request) => request.id });
    const byIdentity = swr(() => 'v');
    const held = [];
    async function call() {
      const [request, store] = [new (class { id = 1 })(), {}];
      held.push(new WeakRef(request), new WeakRef(store));
      await context.run(store, () => Promise.allSettled([cached(request), byIdentity(request)]));
      await cached.idle();
    }
    await call();
    await call();
    await collect();
    console.log(held.filter((reference) => reference.deref()).length, cached.stats().entries, byIdentity.stats().entries);
  `);
  expect(output).toBe('0 1 2');
});

test.each(['clear', 'close'])('%s() frees the remembered keys, and what they were cut from', async (method) => {
  const output = await runScript(`
    const cached = swr(() => 'v');
    await collect();
    const before = process.memoryUsage().heapUsed;
    for (let index = 0; index < 200; index++) {
      const id = JSON.stringify(String(index).padEnd(500_000, 'x')).slice(1, 30);
      for (const _ of [1, 2, 3]) await cached({ id });
    }
    await cached.${method}();
    await collect();
    console.log(process.memoryUsage().heapUsed - before < 5e6, cached.stats().hits);
  `);
  expect(output).toBe('true 400');
});

test('invalidated tags do not pile up beside a load that hangs', async () => {
  const output = await runScript(`
    const cached = swr(never, { tags: () => [] });
    cached();
    await collect();
    const before = process.memoryUsage().heapUsed;
    for (let index = 0; index < 500_000; index++) await cached.invalidateTag(index % 2 ? 'same' : 'tag' + index);
    await collect();
    console.log(process.memoryUsage().heapUsed - before < 3e6, cached.stats().active);
  `);
  expect(output).toBe('true 1');
});

test('require() works, and its wrappers know the withSignal of import', async () => {
  const output = await runScript(`
    import { createRequire } from 'node:module';
    const required = createRequire(import.meta.url)('swr-memo');
    const cached = required.swr(withSignal((signal) => signal), { staleAfter: 0 });
    const first = await cached();
    await cached();
    await cached.idle();
    console.log(required.swr !== swr, first.aborted, cached.stats().refreshes);
  `);
  expect(output).toBe('true false 1');
});

test("a batch's wait holds the process open for a caller, and not once that caller has taken the stale value", async () => {
  const output = await runScript(`
    import { batched } from 'swr-memo';
    console.log(await swr(batched((ids) => ids, { wait: 50 }))('waited'));
    const cached = swr(batched(never, { wait: '1h' }), { staleAfter: 0, softTimeout: 10 });
    await cached.set([1], 'stale');
    console.log(await cached(1));
  `);
  expect(output).toBe('waited\nstale');
});
