import { createRequire } from 'node:module';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import { batched, helpersOf, swr, swrMethod } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { traceLoads } from 'swr-memo/otel';
import { describe, expect, onTestFinished, test } from 'vitest';
import { advance, createOrigin, flush, useFakeTime } from '../support/origin.js';
import { createTracing, idOf, linksOf, parentOf, useContextManager } from './tracing.js';

useContextManager();
useFakeTime();

const LOAD = 'swr.load users';
const WAIT = 'swr.wait users';

/** A traced wrapper whose loads the test settles. Each attempt makes a span of its own, named `query`. */
function setup(options = {}, adapt = (fn) => fn) {
  const tracing = createTracing();
  const { fn, loads } = createOrigin();
  const query = (...args) => tracing.inSpan('query', () => fn(...args));
  const cached = swr(adapt(query), { name: 'users', ...options });
  const stop = traceLoads(cached, { tracer: tracing.tracer });
  return { ...tracing, cached, loads, stop };
}

/** The same, with the key 1 stale, and stored 150 ms ago. */
async function setupStale(options = {}) {
  const parts = setup({ staleAfter: 100, ...options });
  await parts.cached.set([1], 'old');
  await advance(150);
  return parts;
}

const eventsOf = (span) => span.events.map(({ name, attributes }) => [name, attributes]);
const staleEvent = (age) => ['swr.stale', { 'swr.name': 'users', 'swr.age_ms': age }];

describe('a load that a caller starts', () => {
  test.each([
    ['miss', (cached) => cached(1)],
    ['miss', (cached) => cached.withStatus(1)],
    ['update', (cached) => cached.update(1)],
  ])("is a child of the caller's span, and the parent of the function's: %s", async (reason, call) => {
    const { cached, loads, inSpan, only, all } = setup();
    inSpan('request', () => call(cached));
    await loads[0].resolve('value');
    expect(all().map(({ name }) => name)).toEqual(['query', LOAD, 'request']);
    expect(parentOf(only(LOAD))).toBe(idOf(only('request')));
    expect(parentOf(only('query'))).toBe(idOf(only(LOAD)));
    expect(only(LOAD)).toMatchObject({ status: { code: SpanStatusCode.UNSET }, links: [], events: [] });
    expect(only(LOAD).attributes).toEqual({
      'swr.name': 'users',
      'swr.reason': reason,
      'swr.source': 'origin',
      'swr.attempts': 1,
    });
  });

  test("leaves the caller's own span active", async () => {
    const { cached, loads, inSpan, only } = setup();
    inSpan('request', () => Promise.all([cached(1).then(() => inSpan('after', flush)), inSpan('beside', flush)]));
    await loads[0].resolve('value');
    await flush();
    expect([only('after'), only('beside')].map(parentOf)).toEqual([idOf(only('request')), idOf(only('request'))]);
  });

  test('is one span for all its attempts', async () => {
    const { cached, loads, only, named } = setup({ retry: { count: 3, delay: 10 } });
    cached(1);
    for (const attempt of [0, 1]) {
      await loads[attempt].reject(new Error());
      await advance(10);
    }
    await loads[2].resolve('value');
    expect(only(LOAD)).toMatchObject({ attributes: { 'swr.attempts': 3 }, status: { code: SpanStatusCode.UNSET } });
    expect(named('query').map(parentOf)).toEqual(Array(3).fill(idOf(only(LOAD))));
  });

  test('keeps its span while it waits for a slot of maxLoads', async () => {
    const { cached, loads, named } = setup({ maxLoads: 1 });
    cached(1);
    cached(2);
    for (const index of [0, 1]) await loads[index].resolve('value');
    expect(named('query').map(parentOf)).toEqual(named(LOAD).map(idOf));
    expect(named(LOAD)).toHaveLength(2);
  });

  test('is the parent of the load of a wrapper that its function calls', async () => {
    const { cached, loads, tracer, only } = setup();
    const outer = swr((id) => cached(id), { name: 'outer' });
    traceLoads(outer, { tracer });
    outer(1);
    await loads[0].resolve('value');
    expect(parentOf(only(LOAD))).toBe(idOf(only('swr.load outer')));
  });
});

describe('a hit', () => {
  test('leaves no trace if it is fresh', async () => {
    const { cached, inSpan, all, only } = setup();
    await cached.set([1], 'value');
    await inSpan('request', () => cached(1));
    expect(all()).toHaveLength(1);
    expect(eventsOf(only('request'))).toEqual([]);
  });

  test('adds an event with the age if it is stale, also while the refresh is under way', async () => {
    const { cached, inSpan, only, all } = await setupStale();
    await inSpan('first', () => cached(1));
    await advance(20);
    await inSpan('second', () => cached(1));
    expect([only('first'), only('second')].map(eventsOf)).toEqual([[staleEvent(150)], [staleEvent(170)]]);
    expect(all()).toHaveLength(2);
  });

  test('adds at most ten such events to one span', async () => {
    const { cached, inSpan, only } = await setupStale();
    await inSpan('list', () => Promise.all(Array.from({ length: 200 }, () => cached(1))));
    expect(eventsOf(only('list'))).toHaveLength(10);
  });
});

describe('a refresh', () => {
  test('is the root of a new trace, linked to its own trigger even if it queued', async () => {
    const { cached, loads, inSpan, only, named } = await setupStale({ concurrency: 1 });
    await cached.set([2], 'old', { staleAfter: 0 });
    await Promise.all([inSpan('first', () => cached(1)), inSpan('second', () => cached(2))]);
    await flush();
    for (const index of [0, 1]) await loads[index].resolve('new');
    const refreshes = named(LOAD);
    expect(refreshes.map(linksOf)).toEqual([[idOf(only('first'))], [idOf(only('second'))]]);
    expect(refreshes.map(parentOf)).toEqual([undefined, undefined]);
    expect(refreshes[0].spanContext().traceId).not.toBe(only('first').spanContext().traceId);
    expect(refreshes[0].attributes['swr.reason']).toBe('refresh');
    expect(named('query').map(parentOf)).toEqual(refreshes.map(idOf));
  });

  test('has no link after a change of version, which no call triggers', async () => {
    let version = 1;
    const { cached, loads, inSpan, named } = setup({ version: { check: () => version, every: 100 } });
    inSpan('request', () => cached(1));
    await loads[0].resolve('old');
    version++;
    await advance(100);
    await loads[1].resolve('new');
    expect(named(LOAD)[1]).toMatchObject({ attributes: { 'swr.reason': 'refresh' }, links: [] });
  });

  test('that close() stops ends its span without a failure', async () => {
    const { cached, only } = await setupStale();
    await cached(1);
    await flush();
    await cached.close();
    expect(only(LOAD)).toMatchObject({ attributes: { 'swr.abandoned': true }, status: { code: SpanStatusCode.UNSET } });
  });
});

describe('refresh()', () => {
  test("is a child of its caller's span, and a second caller waits for it", async () => {
    const { cached, loads, inSpan, only } = setup();
    await cached.set([1], 'old');
    for (const name of ['first', 'second']) inSpan(name, () => cached.refresh(1));
    await loads[0].resolve('new');
    expect([only(LOAD), only(WAIT), only('query')].map(parentOf)).toEqual(
      [only('first'), only('second'), only(LOAD)].map(idOf),
    );
    expect([only(LOAD).attributes['swr.reason'], linksOf(only(WAIT))]).toEqual(['refresh', [idOf(only(LOAD))]]);
  });

  test('makes no span within refreshCooldown', async () => {
    const { cached, loads, inSpan, all } = setup({ refreshCooldown: 100 });
    cached(1);
    await loads[0].resolve('value');
    expect(await inSpan('request', () => cached.refresh(1))).toBe('value');
    expect(all().map(({ name }) => name)).toEqual(['query', LOAD, 'request']);
  });
});

test('each refresh of keepWarm is the root of a trace of its own, with no link', async () => {
  const { cached, loads, inSpan, named } = setup({ staleAfter: '1m', keepWarm: '1h' });
  inSpan('request', () => cached(1));
  for (const index of [0, 1, 2]) {
    await loads[index].resolve('value');
    await advance(60_000);
  }
  const [, ...refreshes] = named(LOAD);
  const root = { attributes: { 'swr.reason': 'refresh' }, links: [], parentSpanContext: undefined };
  expect(refreshes).toMatchObject([root, root]);
  expect(new Set(named(LOAD).map((span) => span.spanContext().traceId)).size).toBe(3);
  expect(named('query').map(parentOf)).toEqual(named(LOAD).map(idOf));
});

describe('a wait', () => {
  test('after waitAfter is linked to the refresh, and adds the stale event only if that fails', async () => {
    const { cached, loads, inSpan, only, named } = await setupStale({ waitAfter: 120, backoff: false, onError() {} });
    await cached.set([2], 'old');
    await advance(150);
    for (const id of [1, 2]) inSpan(`request ${id}`, () => cached(id));
    await flush();
    await loads[0].resolve('new');
    await loads[1].reject(new Error());
    expect(named(WAIT).map(linksOf)).toEqual([0, 1].map((index) => [idOf(named(LOAD)[index])]));
    expect([only('request 1'), only('request 2')].map(eventsOf)).toEqual([[], [staleEvent(150)]]);
  });

  test("for another caller's load is a child of the waiter's span, linked to the load", async () => {
    const { cached, loads, inSpan, only, named } = setup();
    for (const name of ['first', 'second']) inSpan(name, () => cached(1));
    await flush();
    expect(named(WAIT)).toEqual([]);
    await loads[0].resolve('value');
    expect(parentOf(only(WAIT))).toBe(idOf(only('second')));
    expect(linksOf(only(WAIT))).toEqual([idOf(only(LOAD))]);
    expect(only(WAIT).attributes).toEqual({ 'swr.name': 'users' });
  });

  test('under softTimeout ends when the caller takes the stale value', async () => {
    const { cached, loads, inSpan, only, named } = await setupStale({ softTimeout: 50 });
    inSpan('request', () => cached(1));
    await advance(50);
    expect(parentOf(only(WAIT))).toBe(idOf(only('request')));
    expect(eventsOf(only('request'))).toEqual([staleEvent(200)]);
    expect(named(LOAD)).toEqual([]);
    await loads[0].resolve('new');
    expect(linksOf(only(WAIT))).toEqual([idOf(only(LOAD))]);
  });

  test('under softTimeout adds no stale event if the caller gets the new value', async () => {
    const { cached, loads, inSpan, only } = await setupStale({ softTimeout: 50 });
    inSpan('request', () => cached(1));
    await loads[0].resolve('new');
    expect(eventsOf(only('request'))).toEqual([]);
  });
});

describe('a failure', () => {
  class NotFoundError extends Error {}

  test.each([
    ['NotFoundError', Object.assign(new NotFoundError('no user SECRET'), { name: 'SECRET', code: 'SECRET' })],
    ['Object', { name: 'SECRET', message: 'SECRET', constructor: { name: 'SECRET' } }],
    ['object', Object.create(null)],
    ['string', 'SECRET'],
    ['undefined', undefined],
  ])('is recorded by its type alone: %s', async (type, error) => {
    const { cached, loads, only, all } = setup();
    const calls = Promise.allSettled([cached('SECRET'), cached('SECRET')]);
    await loads[0].reject(error);
    expect((await calls).map(({ reason }) => reason)).toEqual([error, error]);
    expect(only(LOAD).status).toEqual({ code: SpanStatusCode.ERROR });
    expect(only(LOAD).attributes['error.type']).toBe(type);
    expect(eventsOf(only(LOAD))).toEqual([['exception', { 'exception.type': type }]]);
    const recorded = all().map(({ name, attributes, events, status }) => ({ name, attributes, events, status }));
    expect(JSON.stringify(recorded)).not.toContain('SECRET');
  });

  test('that isFailure names is recorded by its type alone, though the caller gets the value', async () => {
    const { cached, loads, inSpan, only } = setup({
      isFailure: ({ error }) => !!error,
      retry: { count: 1, delay: 10 },
    });
    const answer = { error: 'SECRET' };
    const call = inSpan('request', () => cached(1));
    await loads[0].resolve(answer);
    await advance(10);
    await loads[1].resolve(answer);
    expect(await call).toBe(answer);
    expect(only(LOAD).status).toEqual({ code: SpanStatusCode.ERROR });
    expect(only(LOAD).attributes).toMatchObject({ 'error.type': 'Object', 'swr.attempts': 2 });
    expect(eventsOf(only(LOAD))).toEqual([['exception', { 'exception.type': 'Object' }]]);
  });

  test('by timeout ends the span, although the function hangs', async () => {
    const { cached, only } = setup({ timeout: 50 });
    cached(1);
    await advance(50);
    expect(only(LOAD).attributes).toMatchObject({ 'error.type': 'TimeoutError', 'swr.attempts': 1 });
  });
});

test("with batched, each id has a span, and the query is a child of the first id's", async () => {
  const { cached, loads, inSpan, only, named } = setup({}, batched);
  Promise.allSettled([1, 2].map((id) => inSpan(`request ${id}`, () => cached(id))));
  await advance(0);
  await loads[0].resolve(['one', new RangeError()]);
  const spans = named(LOAD);
  expect(spans.map(parentOf)).toEqual([idOf(only('request 1')), idOf(only('request 2'))]);
  expect(spans.map(({ attributes }) => attributes['error.type'])).toEqual([undefined, 'RangeError']);
  expect(parentOf(only('query'))).toBe(idOf(spans[0]));
});

describe('with a store', () => {
  async function setupAfterRestart() {
    const backend = new Map();
    await swr(() => 'stored', { name: 'users', staleAfter: 100, store: kvStore(backend) })(1);
    return setup({ staleAfter: 100, store: kvStore(backend) });
  }

  test('the source says who answered', async () => {
    const { cached, loads, named, only } = await setupAfterRestart();
    expect(await cached(1)).toBe('stored');
    cached(2);
    await flush();
    await loads[0].resolve('loaded');
    expect(named(LOAD).map(({ attributes }) => attributes)).toMatchObject([
      { 'swr.source': 'store', 'swr.attempts': 0 },
      { 'swr.source': 'origin', 'swr.attempts': 1 },
    ]);
    expect(parentOf(only('query'))).toBe(idOf(named(LOAD)[1]));
  });

  test('a stale record gives the caller the event, and its refresh the link', async () => {
    const { cached, loads, inSpan, named, only } = await setupAfterRestart();
    await advance(150);
    await inSpan('request', () => cached(1));
    await flush();
    await loads[0].resolve('new');
    expect(eventsOf(only('request'))).toEqual([staleEvent(150)]);
    expect(named(LOAD).map(linksOf)).toEqual([[], [idOf(only('request'))]]);
  });
});

test('a result of helpersOf is traced, under the name of its method', async () => {
  class Users {
    async get(id) {
      return id;
    }
  }
  class Admins extends Users {
    async get(id) {
      return super.get(id);
    }
  }
  for (const { prototype } of [Users, Admins]) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, 'get');
    Object.defineProperty(prototype, 'get', swrMethod()(prototype, 'get', descriptor));
  }
  const { tracer, all } = createTracing();
  const [users, admins] = [new Users(), new Admins()];
  traceLoads(helpersOf(users.get), { tracer });
  traceLoads(helpersOf(admins, 'get'), { tracer });
  for (const service of [users, admins, new Users()]) await service.get(1);
  expect(all().map(({ name }) => name)).toEqual(['swr.load Users.get', 'swr.load Admins.get']);
});

describe.each([
  ['the source', async () => [swr, traceLoads, traceLoads]],
  ['an ESM wrapper', async () => [(await esm('index')).swr, cjs('otel').traceLoads, (await esm('otel')).traceLoads]],
  ['a CommonJS wrapper', async () => [cjs('index').swr, (await esm('otel')).traceLoads, cjs('otel').traceLoads]],
])('two tracers on %s', (_, load) => {
  test('each see the caller as the parent or the trigger, and stop alone', async () => {
    const [create, ...tracers] = await load();
    const cached = create(async () => 'value', { staleAfter: 0 });
    const sides = [createTracing(), createTracing()];
    const stops = sides.map(({ tracer }, index) => tracers[index](cached, { tracer, name: 'users' }));
    const { inSpan, only } = createTracing();
    await inSpan('miss', () => Promise.all([cached(1), cached(1)]));
    await inSpan('stale', () => cached(1));
    await cached.idle();
    for (const side of sides) {
      const [miss, refresh] = side.named(LOAD);
      expect([parentOf(miss), linksOf(refresh)]).toEqual([idOf(only('miss')), [idOf(only('stale'))]]);
      expect(linksOf(side.only(WAIT))).toEqual([idOf(miss)]);
    }
    for (const stop of [stops[0], stops[0]]) stop();
    await cached(2);
    expect(sides.map((side) => side.named(LOAD).length)).toEqual([2, 3]);
  });
});

const cjs = (entry) => createRequire(import.meta.url)(`../../dist/${entry}.cjs`);
const esm = (entry) => import(new URL(`../../dist/${entry}.js`, import.meta.url).href);

test('a load that is running ends its span after stop(), and has none if it began before the tracing', async () => {
  const { cached, loads, stop, tracer, only } = setup();
  cached(1);
  stop();
  traceLoads(cached, { tracer });
  cached(1);
  await loads[0].resolve('value');
  expect(only(LOAD).attributes['swr.attempts']).toBe(1);
  expect(linksOf(only(WAIT))).toEqual([]);
});

test('the default tracer follows a global provider that is set later', async () => {
  const { provider, all } = createTracing();
  const cached = swr((id) => id);
  traceLoads(cached);
  await cached(1);
  trace.setGlobalTracerProvider(provider);
  onTestFinished(() => trace.disable());
  await cached(2);
  expect(all()).toMatchObject([{ name: 'swr.load anonymous', instrumentationScope: { name: 'swr-memo' } }]);
});

const METHODS = ['startSpan', 'spanContext', 'setAttributes', 'setStatus', 'recordException', 'addEvent', 'end'];

test.each(METHODS)('a tracer whose %s throws fails no call', async (method) => {
  const { tracer } = createTracing();
  let throwCount = 0;
  const broken = (target) =>
    Object.assign(target, {
      [method]() {
        throwCount++;
        throw new Error('the tracer is broken');
      },
    });
  const failure = new Error('the origin is down');
  const cached = swr(async (id) => id || Promise.reject(failure), { staleAfter: 0 });
  const startSpan = (...args) => broken(tracer.startSpan(...args));
  traceLoads(cached, { tracer: broken({ startSpan }) });

  await tracer.startActiveSpan('request', async (span) => {
    if (method === 'addEvent') broken(span);
    expect(await Promise.all([cached(1), cached(1)])).toEqual([1, 1]);
    expect(await cached(1)).toBe(1);
    await expect(cached(0)).rejects.toBe(failure);
  });
  await cached.idle();
  expect(cached.stats()).toMatchObject({ loads: 3, errors: 1 });
  expect(throwCount).toBeGreaterThan(0);
});

test('a bad argument gets a clear error, and starts nothing', async () => {
  const { tracer, provider, all } = createTracing();
  const cached = swr(() => 1);
  for (const wrapper of [undefined, null, () => {}, { stats: cached.stats }]) {
    expect(() => traceLoads(wrapper)).toThrow('the first argument of traceLoads must be made by swr() or helpersOf()');
  }
  expect(() => traceLoads(cached, { tracer: provider })).toThrow('tracer must be a Tracer');
  expect(() => traceLoads(cached, { tracer, name: '' })).toThrow('name must be a string');
  expect(() => traceLoads(cached, { tracer, meter: {} })).toThrow('unknown option meter');
  expect(() => traceLoads(cached, 'users')).toThrow('options must be an object');
  await cached();
  expect(all()).toEqual([]);
});
