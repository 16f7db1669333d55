import { metrics } from '@opentelemetry/api';
import { AggregationTemporality, MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { swr } from 'swr-memo';
import { instrument } from 'swr-memo/otel';
import { expect, onTestFinished, test, vi } from 'vitest';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

async function collectFrom(reader, name) {
  const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  const pairs = all.flatMap(({ descriptor, dataPoints }) =>
    dataPoints.filter(({ attributes }) => attributes['swr.name'] === name).map(({ value }) => [descriptor.name, value]),
  );
  return Object.fromEntries(pairs);
}

function setup(temporality = AggregationTemporality.CUMULATIVE) {
  const reader = new Reader({ aggregationTemporalitySelector: () => temporality });
  const provider = new MeterProvider({ readers: [reader] });
  return { provider, meter: provider.getMeter('test'), collect: (name) => collectFrom(reader, name) };
}

test("publishes every stat through the global provider, under the wrapper's name", async () => {
  const { provider, collect } = setup();
  metrics.setGlobalMeterProvider(provider);
  onTestFinished(() => metrics.disable());
  const cached = swr(function getUser() {}, { maxEntries: 1 });
  instrument(cached);
  await Promise.all([cached(1), cached(1), cached(2)]);
  await cached(2);
  expect(await collect('getUser')).toEqual({
    ...{ 'swr.hits': 1, 'swr.stale_hits': 0, 'swr.misses': 3, 'swr.joined': 1, 'swr.loads': 2, 'swr.refreshes': 0 },
    ...{
      'swr.errors': 0,
      'swr.evictions': 1,
      'swr.expirations': 0,
      'swr.unkept': 0,
      'swr.store_errors': 0,
      'swr.entries': 1,
      'swr.active': 0,
      'swr.queued': 0,
      'swr.failing': 0,
    },
  });
});

test('keeps wrappers apart on one meter, and stops one alone', async () => {
  const { meter, collect } = setup(AggregationTemporality.DELTA);
  const [first, second] = [swr(() => 1), swr(() => 2)];
  const stop = instrument(first, { name: 'first', meter });
  instrument(second, { name: 'second', meter });
  await first();
  expect(await collect('first')).toMatchObject({ 'swr.misses': 1 });
  stop();
  await first();
  expect(await collect('first')).toMatchObject({ 'swr.hits': 0, 'swr.entries': 0 });
  expect(await collect('first')).toEqual({});
  await second();
  expect(await collect('second')).toMatchObject({ 'swr.misses': 1, 'swr.hits': 0 });
});

test('adds up wrappers that share a name, and keeps the counts of one that stops', async () => {
  const { meter, collect } = setup();
  const wrappers = [swr((id) => id), swr((id) => id)];
  const stops = [...wrappers, wrappers[1]].map((wrapper) => instrument(wrapper, { meter }));
  for (const id of [1, 2, 3, 4, 5]) await wrappers[0](id);
  await wrappers[1](1);
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 6, 'swr.entries': 6 });
  for (const stop of [stops[0], stops[0], stops[1]]) stop();
  await wrappers[1](2);
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 7, 'swr.entries': 2 });
});

test('a name that is stopped has gauges of 0, and its counters go on with its next wrapper', async () => {
  const { meter, collect } = setup();
  const [first, second] = [swr((id) => id), swr((id) => id)];
  const stop = instrument(first, { meter });
  for (const id of [1, 2, 3]) await first(id);
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 3, 'swr.entries': 3 });
  await first(4);
  stop();
  for (const _ of [1, 2]) expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 4, 'swr.entries': 0 });
  instrument(second, { meter });
  await second(1);
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 5, 'swr.entries': 1 });
});

test('a wrapper that is stopped and instrumented again counts once', async () => {
  const { meter, collect } = setup();
  const cached = swr((id) => id);
  for (const id of [1, 2, 3]) {
    const stop = instrument(cached, { meter });
    await cached(id);
    expect(await collect('anonymous')).toMatchObject({ 'swr.misses': id, 'swr.entries': id });
    stop();
  }
});

test("every reader sees a stopped name's last values, and the other names lose no collection", async () => {
  const readers = [new Reader(), new Reader()];
  const meter = new MeterProvider({ readers }).getMeter('test');
  const [stopped, running] = [swr(() => 1), swr(() => 2)];
  const stop = instrument(stopped, { name: 'stopped', meter });
  instrument(running, { name: 'running', meter });
  await stopped();
  for (const reader of readers) await reader.collect();
  stop();
  await running();
  expect(await collectFrom(readers[0], 'running')).toMatchObject({ 'swr.misses': 1 });
  expect(await collectFrom(readers[1], 'stopped')).toMatchObject({ 'swr.misses': 1, 'swr.entries': 0 });
});

test('adds up the wrappers of one name that two copies of the package have instrumented', async () => {
  const { meter, collect } = setup();
  vi.resetModules();
  const copy = await import('swr-memo/otel');
  expect(copy.instrument).not.toBe(instrument);
  const wrappers = [swr((id) => id), swr((id) => id)];
  instrument(wrappers[0], { meter });
  copy.instrument(wrappers[1], { meter });
  for (const id of [1, 2, 3, 4, 5, 6, 7]) await wrappers[id > 5 ? 1 : 0](id);
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 7 });
});

test('takes any object with stats(), with or without a name', async () => {
  const { meter, collect } = setup();
  const cached = swr(() => 1);
  instrument({ stats: cached.stats }, { meter });
  await cached();
  expect(await collect('anonymous')).toMatchObject({ 'swr.misses': 1 });
});

test('refuses what is not a wrapper, and unknown options', () => {
  expect(() => instrument(() => {})).toThrow('must be made by swr()');
  expect(() => instrument(swr(Date.now), { label: 'x' })).toThrow('unknown option label');
});
