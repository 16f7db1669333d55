import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { swr } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { kvStore } from 'swr-memo/kv';
import { traceLoads } from 'swr-memo/otel';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { runScript } from '../support/script.js';
import { compile, DECORATOR_MODES } from './support.js';

afterEach(() => vi.restoreAllMocks());

describe.each(DECORATOR_MODES)('under %s', (_, experimentalDecorators) => {
  let file;
  let diagnostics;
  let hierarchy;
  let helpersOf;
  let helpersInAField;
  let decorated;

  beforeAll(async () => {
    ({ file, diagnostics } = compile('test/methods/overrides.ts', experimentalDecorators));
    ({ hierarchy, helpersOf, helpersInAField, decorated } = await import(file));
  });

  test('an inner cache that can make no key of the arguments is cleared, unless they are bad for both', async () => {
    let isKeyed = true;
    const key = (id) => (isKeyed && id !== 'bad' ? id : id.user.id);
    const { origin, Outer } = hierarchy({ key }, { key: (id) => (id === 'bad' ? id.user.id : id) });
    const service = new Outer();
    await Promise.all([service.get(1), service.get(2)]);
    await expect(helpersOf(service, 'get').invalidate('bad')).rejects.toThrow(TypeError);
    await helpersOf(service, 'get').invalidate(1);
    await Promise.all([service.get(1), service.get(2)]);
    expect(origin.loads).toBe(3);

    isKeyed = false;
    await helpersOf(service, 'get').invalidate(1);
    isKeyed = true;
    await service.get(1);
    expect(origin.loads).toBe(4);
  });

  test('an inner layer whose options fail is left out', async () => {
    const helpers = helpersOf(new (hierarchy({ staleAfter: 'never' }).Outer)(), 'get');
    await helpers.set([1], 'v');
    await helpers.invalidate(1);
    expect(helpers.peek(1)).toBeUndefined();
  });

  /** An instance whose two layers hold version 1 of ids 1 and 2, while the origin has moved on. */
  async function outdated(inner, outer) {
    const { origin, Outer } = hierarchy(inner, outer);
    const service = new Outer();
    await Promise.all([service.get(1), service.get(2)]);
    origin.version++;
    return { origin, service, helpers: helpersOf(service, 'get') };
  }

  test('the classes type-check', () => {
    expect(diagnostics).toEqual([]);
  });

  describe('helpersOf(instance, name)', () => {
    test('gives what the first form gives, and the same object each time', () => {
      const { Base, Outer } = hierarchy();
      for (const service of [new Base(), new Outer()]) {
        expect(helpersOf(service, 'get')).toBe(helpersOf(service.get));
        expect(helpersOf(service, 'field')).toBe(service.field);
        expect([service.get].map(helpersOf)[0].name).toBe(`${service.constructor.name}.get`);
      }
    });

    test('reaches a method under an override that is not decorated', async () => {
      const service = new (hierarchy().Plain)();
      expect(await service.get(1)).toBe('plain 1v1');
      await service.save(1);
      expect(await service.get(1)).toBe('plain 1v2');
    });

    test('leaves other instances and other methods alone', async () => {
      const { Outer } = hierarchy();
      const [one, another] = [new Outer(), new Outer()];
      const read = () => Promise.all([one.get(1), one.other(1), another.get(1)]);
      await read();
      await one.save(1);
      expect(await read()).toEqual(['outer plain 1v2', '1v1', 'outer plain 1v1']);
    });

    test('takes the class for a static method', async () => {
      const { origin, Base, Outer } = hierarchy();
      await Promise.all([Base.find(1), Outer.find(1)]);
      origin.version++;
      await helpersOf(Outer, 'find').invalidate(1);
      expect([await Base.find(1), await Outer.find(1)]).toEqual(['1v1', 'outer 1v2']);
    });

    test("knows the subclass's layer while the base class constructs the first instance", async () => {
      const service = helpersInAField();
      await service.get();
      await service.cache.clear();
      expect(await service.get()).toBe(2);
    });

    test('gives a proxy of an instance the cache that calls through it use', async () => {
      const service = new (hierarchy().Outer)();
      const proxy = new Proxy(service, {});
      await Promise.all([service.get(1), proxy.get(1)]);
      await proxy.save(1);
      expect([await service.get(1), await proxy.get(1)]).toEqual(['outer plain 1v1', 'outer plain 1v2']);
    });

    test.skipIf(experimentalDecorators)('reaches a method that another decorator has wrapped', async () => {
      const above = (method) =>
        function wrapped() {
          return method.call(this);
        };
      const jobs = new (decorated({ above }))();
      expect([await jobs.run(), await jobs.run()]).toEqual([1, 1]);
      await helpersOf(jobs, 'run').clear();
      expect(await jobs.run()).toBe(2);
    });

    test('names a wrong argument', () => {
      const { Base } = hierarchy();
      for (const owner of [undefined, 'users', Base.prototype]) {
        expect(() => helpersOf(owner, 'get')).toThrow('the first argument of helpersOf must be an instance');
      }
      for (const name of ['save', 'missing', 'find', 7, null]) {
        expect(() => helpersOf(new Base(), name)).toThrow('must be the name of a public method with @swrMethod');
      }
    });
  });

  describe('a decorated override that calls super', () => {
    const tags = (_value, id) => [`id:${id}`];

    test.each([
      ['invalidate', (helpers) => helpers.invalidate(1), '2v1'],
      ['update', (helpers) => helpers.update(1), '2v1'],
      ['refresh', (helpers) => helpers.refresh(1), '2v1'],
      ['clear', (helpers) => helpers.clear(), '2v2'],
      ['close', (helpers) => helpers.close(), '2v2'],
      ['the disposal of `await using`', (helpers) => helpers[Symbol.asyncDispose](), '2v2'],
    ])('gives the new value as soon as %s returns', async (_, write, other) => {
      const { service, helpers } = await outdated();
      const written = write(helpers);
      const reads = Promise.all([service.get(1), service.get(2)]);
      await written;
      expect([await service.get(1), (await reads)[1]]).toEqual(['outer plain 1v2', `outer plain ${other}`]);
    });

    test('resolves update with the new value, detached too', async () => {
      const { update } = (await outdated()).helpers;
      expect(await update(1)).toBe('outer plain 1v2');
    });

    test('shares one load among the callers of refresh, and serves the old value meanwhile', async () => {
      const { origin, service, helpers } = await outdated();
      const { refresh } = helpers;
      expect(await Promise.all([refresh(1), refresh(1), service.get(1)])).toEqual([
        'outer plain 1v2',
        'outer plain 1v2',
        'outer plain 1v1',
      ]);
      expect([await service.get(1), origin.loads]).toEqual(['outer plain 1v2', 3]);
    });

    test("loads nothing for refresh within the override's refreshCooldown", async () => {
      const { origin, helpers } = await outdated({}, { refreshCooldown: '1h' });
      expect([await helpers.refresh(1), origin.loads]).toEqual(['outer plain 1v1', 2]);
      vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7_200_000);
      expect([await helpers.refresh(1), origin.loads]).toEqual(['outer plain 1v2', 3]);
    });

    test('serves its value after markStale, and gets the new one in a single refresh', async () => {
      const { service, helpers } = await outdated();
      await helpers.markStale(1);
      expect(await service.get(1)).toBe('outer plain 1v1');
      await helpers.idle();
      expect(await service.get(1)).toBe('outer plain 1v2');
    });

    test("keeps what set is given as its own result, and never as super's", async () => {
      const { service, helpers } = await outdated();
      await helpers.set([1], 'given', { staleAfter: 0 });
      expect(await service.get(1)).toBe('given');
      await helpers.idle();
      expect(await service.get(1)).toBe('outer plain 1v2');
    });

    test.each([
      ['both layers have', { tags }, { tags }],
      ['only the base has', { tags }, {}],
      ['only the override has', {}, { tags }],
    ])('is invalidated by a tag that %s', async (_, inner, outer) => {
      const { service, helpers } = await outdated(inner, outer);
      await helpers.invalidateTag('id:1');
      expect([await service.get(1), await service.get(2)]).toEqual(['outer plain 1v2', 'outer plain 2v1']);
    });

    test('loses nothing to a tag that no layer can have, or to bad arguments', async () => {
      const untagged = await outdated();
      await untagged.helpers.invalidateTag('id:1');
      const { helpers } = await outdated({ tags });
      await helpers.invalidateTag();
      await expect(helpers.invalidateTag(1)).rejects.toThrow('tags must be strings');
      await expect(helpers.set(1, 'given')).rejects.toThrow('the array of arguments');
      expect([untagged.helpers.stats().entries, helpers.stats().entries]).toEqual([2, 2]);
    });

    test('is described by the reads, and swept whole by gc', async () => {
      const { helpers } = await outdated({ expireAfter: '1h' }, { expireAfter: '1h' });
      expect([helpers.peek(1).value, (await helpers.withStatus(1)).status]).toEqual(['outer plain 1v1', 'fresh']);
      expect([[...helpers.entries()].length, helpers.stats().loads]).toEqual([2, 2]);
      vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7_200_000);
      expect(helpers.gc()).toBe(4);
    });

    test.each(['invalidate', 'update'])('reaches the store of a layer that is unused so far, with %s', async (name) => {
      const store = kvStore(new Map());
      const { origin, Outer } = hierarchy({ store, name: 'inner' }, { store, name: 'outer' });
      const [first, second, third] = [new Outer(), new Outer(), new Outer()];
      await first.get(1);
      await helpersOf(first, 'get').close();
      origin.version++;
      await helpersOf(second, 'get')[name](1);
      await helpersOf(second, 'get').idle();
      expect([await third.get(1), origin.loads]).toEqual(['outer plain 1v2', 2]);
    });

    test('is still written to when an inner layer fails, and the write rejects', async () => {
      const lease = { commit: async () => true };
      const link = { claim: async () => ({ lease }), write: () => Promise.reject(new TypeError('down')) };
      const { helpers } = await outdated({ name: 'inner', store: { open: () => link }, onError() {} });
      helpers.invalidate(2); // Nobody awaits this one, and it must not surface as an unhandled rejection.
      await expect(helpers.invalidate(1)).rejects.toThrow(TypeError);
      expect(helpers.stats().entries).toBe(0);
    });

    test('can be traced and logged as a wrapper can', async () => {
      const { helpers } = await outdated();
      const exporter = new InMemorySpanExporter();
      const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
      const stop = traceLoads(helpers, { tracer: provider.getTracer('test') });
      await helpers.update(1);
      await provider.forceFlush();
      stop();
      expect(exporter.getFinishedSpans().map(({ name }) => name)).toEqual(['swr.load Outer.get']);
      expect(inspect(helpers)).toContain('Outer.get');
      expect(inspect(helpers)).not.toContain('invalidate');
    });

    test('is collected with its instance', async () => {
      const output = await runScript(`
        import { helpersOf, hierarchy } from '${pathToFileURL(file)}';
        const { Outer } = hierarchy({ expireAfter: '1h' });
        const reference = new WeakRef(new Outer());
        await helpersOf(reference.deref(), 'get').update(1);
        await collect();
        console.log(reference.deref(), Outer.name);
      `);
      expect(output).toBe('undefined Outer');
    });
  });

  describe.each([
    ['a method', 'Base', ''],
    ['a method under an override that is not decorated', 'Plain', 'plain '],
    ['a decorated override', 'Outer', 'outer plain '],
  ])('a value that is derived from %s', (_, className, prefix) => {
    async function outdatedPages() {
      const { origin, [className]: Service } = hierarchy({ tags: (_value, id) => [`id:${id}`] });
      const service = new Service();
      const helpers = helpersOf(service, 'get');
      const getPage = swr(derived([helpers], async (id) => `page of ${await service.get(id)}`));
      const readPages = () => Promise.all([getPage(1), getPage(2)]);
      await readPages();
      origin.version++;
      return { Service, helpers, getPage, readPages };
    }
    const pages = (...values) => values.map((value) => `page of ${prefix}${value}`);

    test.each([
      ['invalidate', 1, '2v1'],
      ['update', 1, '2v1'],
      ['refresh', 1, '2v1'],
      ['invalidateTag', 'id:1', '2v1'],
      ['clear', undefined, '2v2'],
    ])('follows %s', async (name, argument, other) => {
      const { helpers, readPages } = await outdatedPages();
      expect(await readPages()).toEqual(pages('1v1', '2v1'));
      await helpers[name](argument);
      expect(await readPages()).toEqual(pages('1v2', other));
    });

    test('is served after markStale, and is new after a single refresh', async () => {
      const { helpers, getPage, readPages } = await outdatedPages();
      await helpers.markStale(1);
      expect(await readPages()).toEqual(pages('1v1', '2v1'));
      await getPage.idle();
      expect(await readPages()).toEqual(pages('1v2', '2v1'));
    });

    test("does not follow another instance's cache", async () => {
      const { Service, getPage } = await outdatedPages();
      await helpersOf(new Service(), 'get').clear();
      expect(getPage.stats().entries).toBe(2);
    });
  });

  describe('vi.spyOn', () => {
    test.each([
      ['the instance', ({ Outer }, service) => vi.spyOn(service(Outer), 'get'), 3],
      ['the prototype, before any instance', ({ Outer }) => vi.spyOn(Outer.prototype, 'get'), 3],
      [
        'the prototype, after an instance',
        ({ Outer }, service) => service(Outer) && vi.spyOn(Outer.prototype, 'get'),
        3,
      ],
      ["the base's prototype, before any instance", ({ Base }) => vi.spyOn(Base.prototype, 'get'), 2],
    ])('on %s sees the calls, leaves the cache working, and is restored', async (_, spyOn, calls) => {
      const classes = hierarchy();
      let service;
      const construct = (Class) => (service ??= new Class());
      const spy = spyOn(classes, construct);
      construct(classes.Outer);
      await service.get(1);
      await service.get(1);
      await service.save(1);
      expect([await service.get(1), spy.mock.calls.length]).toEqual(['outer plain 1v2', calls]);
      spy.mockRestore();
      expect([await service.get(1), classes.origin.loads]).toEqual(['outer plain 1v2', 2]);
      await service.save(1);
      expect([await service.get(1), spy.mock.calls.length]).toEqual(['outer plain 1v3', 0]);
    });

    test('makes the first form of helpersOf name the second', () => {
      const service = new (hierarchy().Base)();
      vi.spyOn(service, 'get');
      expect(() => helpersOf(service.get)).toThrow("write helpersOf(users, 'get')");
    });
  });
});
