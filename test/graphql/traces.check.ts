import { SpanStatusCode } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { traceLoads } from 'swr-memo/otel';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { setup } from './support.js';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
beforeEach(() => exporter.reset());
afterAll(() => provider.shutdown());

const QUERY = '{ authors(ids: [1, 2]) { name posts { title } } }';

async function setupTraced(settings) {
  const app = await setup(settings);
  for (const cache of Object.values(app.caches)) onTestFinished(traceLoads(cache));
  return app;
}

const idOf = (span) => span.spanContext().spanId;
const named = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);
const withId = (id) => exporter.getFinishedSpans().find((span) => idOf(span) === id);
const parentOf = (span) => withId(span.parentSpanContext?.spanId);
const linksOf = (span) => span.links.map(({ context }) => withId(context.spanId));

/** A request's span ends a moment after its response is sent. */
const requests = (count) => vi.waitUntil(() => named('request').length === count && named('request'), 10_000);

test("each miss is a load under its own tenant's request, and each SQL query is under a load", async () => {
  const { askTogether } = await setupTraced();
  await askTogether(['acme', 'globex'].map((tenant) => [tenant, QUERY]));
  for (const request of await requests(2)) {
    const loads = exporter.getFinishedSpans().filter((span) => parentOf(span) === request);
    expect(loads.map(({ name }) => name)).toEqual(
      ['author', 'author', 'posts', 'posts'].map((name) => `swr.load ${name}`),
    );
    for (const { name, attributes } of loads) {
      expect(attributes).toMatchObject({
        'swr.name': name.split(' ')[1],
        'swr.reason': 'miss',
        'swr.source': 'origin',
      });
    }
    const queries = named('sql').filter(({ attributes }) => attributes.tenant === request.attributes.tenant);
    expect(queries.map((query) => loads.includes(parentOf(query)))).toEqual([true, true]);
  }
});

test('hits make no span', async () => {
  const { ask } = await setupTraced();
  await ask('acme', QUERY);
  await requests(1);
  exporter.reset();
  await ask('acme', QUERY);
  await requests(1);
  expect(exporter.getFinishedSpans().map(({ name, events }) => [name, events])).toEqual([['request', []]]);
});

test("a request that joins another's load shows a wait, linked to that load", async () => {
  const { askTogether } = await setupTraced();
  await askTogether([1, 2].map(() => ['acme', '{ authors(ids: [1]) { name } }']));
  const both = await requests(2);
  const [loads, waits] = [named('swr.load author'), named('swr.wait author')];
  expect([loads.length, waits.length]).toEqual([1, 1]);
  expect(linksOf(waits[0]).map(idOf)).toEqual(loads.map(idOf));
  expect([...loads, ...waits].map(parentOf).map(idOf).sort()).toEqual(both.map(idOf).sort());
});

test('a stale value is an event of its request, and its refresh is a new trace linked to that request', async () => {
  const { ask, caches, idle } = await setupTraced({ options: { staleAfter: 0 } });
  const query = '{ authors(ids: [1, 2]) { name } }';
  await ask('acme', query);
  await requests(1);
  exporter.reset();
  await ask('acme', query);
  const [request] = await requests(1);
  await idle();

  expect(request.events.map(({ name }) => name)).toEqual(['swr.stale', 'swr.stale']);
  const refreshes = named('swr.load author');
  expect([refreshes.length, caches.author.stats().refreshes]).toEqual([2, 2]);
  for (const refresh of refreshes) {
    expect([refresh.attributes['swr.reason'], refresh.parentSpanContext]).toEqual(['refresh', undefined]);
    expect(refresh.spanContext().traceId).not.toBe(request.spanContext().traceId);
    expect(linksOf(refresh).map(idOf)).toEqual([idOf(request)]);
  }
  expect(named('sql').map((span) => refreshes.includes(parentOf(span)))).toEqual([true]);
});

test('a failed query is recorded on its loads', async () => {
  const { url, databases, problems } = await setupTraced();
  await databases.acme.query('DROP TABLE authors');
  const headers = { 'content-type': 'application/json', 'x-tenant': 'acme' };
  const { errors } = await (
    await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query: QUERY }) })
  ).json();
  await requests(1);
  expect([errors.length, problems.splice(0).length]).toEqual([2, 2]);
  const failure = { status: { code: SpanStatusCode.ERROR }, events: [{ name: 'exception' }] };
  expect(named('swr.load author')).toMatchObject([failure, failure]);
});

test("the cache's spans show no tenant, id or row", async () => {
  const { ask } = await setupTraced();
  await ask('acme', '{ authors(ids: [1, 987654]) { name } }');
  await requests(1);
  const shown = named('swr.load author').map(({ attributes, events }) => [attributes, events]);
  expect(shown).toHaveLength(2);
  expect(JSON.stringify(shown)).not.toMatch(/acme|987654/);
});
