import { metrics } from '@opentelemetry/api';
import { AggregationTemporality, MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { swr } from 'swr-memo';
import { instrument } from 'swr-memo/otel';
import { expect, onTestFinished, test } from 'vitest';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

function setup(temporality = AggregationTemporality.CUMULATIVE) {
  const reader = new Reader({ aggregationTemporalitySelector: () => temporality });
  const provider = new MeterProvider({ readers: [reader] });
  async function collect(name) {
    const all = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    const pairs = all.flatMap(({ descriptor, dataPoints }) =>
      dataPoints
        .filter(({ attributes }) => attributes['swr.name'] === name)
        .map(({ value }) => [descriptor.name, value]),
    );
    return Object.fromEntries(pairs);
  }
  return { provider, meter: provider.getMeter('test'), collect };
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
