import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { TimeoutError } from 'swr-memo';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BodyError, RangeException, StatusError } from '../../examples/range/protocol.js';
import { createProxy } from '../../examples/range/proxy.js';
import { createSampleServer } from '../../examples/range/sample-server.js';
import { jump, range } from '../support/origin.js';
import { clientOf, listen, startOrigin } from './range-servers.js';

afterEach(() => {
  vi.useRealTimers();
});

const AWKWARD = ['%a,%25b', 'a+b c', 'a&query=b#c?d', "a'\r\nX-Forged: 1\n", 'größe ✓ 😀'];

describe('the client', () => {
  test('trims the lines of a list, passes an expansion on as it is, and caches both but not raw', async () => {
    const origin = await startOrigin();
    const client = clientOf([origin]);
    for (const _ of range(2)) {
      expect(await client.list(' a \r\nb\n')).toEqual(['a', 'b']);
      expect(await client.expand(' a \n')).toBe(' a \n');
      expect(await client.raw('r\n')).toBe('r\n');
    }
    expect(await client.list('')).toEqual([]);
    expect(origin.requests.map(({ path }) => path.slice(7))).toEqual(['list', 'expand', 'list', 'list', 'list']);
  });

  test('tells the four failures apart, and reuses the connection after a bad status', async () => {
    const origin = await startOrigin((response, { expression }) => {
      if (expression === 'status') response.writeHead(503, 'Busy').end('x'.repeat(200_000));
      else if (expression === 'wrong') response.writeHead(200, { RangeException: 'no such cluster' }).end();
      else response.writeHead(200, { 'Content-Length': 100 }).write('cut', () => response.destroy());
    });
    const client = clientOf([origin]);
    await expect(client.list('status')).rejects.toEqual(new StatusError(503, 'Busy'));
    await expect(client.list('wrong')).rejects.toEqual(new RangeException('no such cluster'));
    await expect(client.list('cut')).rejects.toBeInstanceOf(BodyError);
    expect(new Set(origin.requests.map(({ socket }) => socket)).size).toBe(1);
    origin.stop();
    await expect(client.list('nobody')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test('uses two servers in turn, and fails over for every concurrent query when one stops', async () => {
    const origins = [await startOrigin(), await startOrigin()];
    const client = clientOf(origins);
    for (const expression of 'abcd') await client.expand(expression);
    expect(origins.map(({ requests }) => requests.length)).toEqual([2, 2]);
    origins[0].stop();
    const expressions = range(20).map(String);
    expect(await Promise.all(expressions.map(client.expand))).toEqual(expressions);
  });

  test.each([
    ['a long query as PUT', 5000, {}, ['PUT']],
    ['PUT after a 414', 10, { GET: 414 }, ['GET', 'PUT']],
    ['GET after a 405', 5000, { PUT: 405 }, ['PUT', 'GET']],
    ['each method only once', 10, { GET: 414, PUT: 405 }, ['GET', 'PUT']],
  ])('sends %s', async (_, length, statuses, methods) => {
    const origin = await startOrigin((response, { method }) => response.writeHead(statuses[method] ?? 200).end());
    const expression = 'x'.repeat(length);
    await Promise.allSettled([clientOf([origin]).list(expression)]);
    expect(origin.requests).toMatchObject(methods.map((method) => ({ method, expression })));
  });

  test('lets a RangeException replace a good value, and no other failure', async () => {
    let reply = [200];
    const origin = await startOrigin((response) => response.writeHead(...reply).end('good'));
    const onError = vi.fn();
    const client = clientOf([origin], { ttl: 0, onError });
    await client.expand('e');
    for (const [index, next] of [[500], [200, { RangeException: 'gone' }]].entries()) {
      reply = next;
      expect(await client.expand('e')).toBe('good');
      await vi.waitFor(() => expect(onError).toHaveBeenCalledTimes(index + 1));
    }
    await expect(client.expand('e')).rejects.toThrow('gone');
    expect(origin.requests).toHaveLength(3);
  });

  test('refreshes used queries on a new version, and drops the rest', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    let version = 1;
    const origin = await startOrigin((response) => response.end(`${version}`));
    const count = (wanted) => origin.requests.filter(({ expression }) => expression === wanted).length;
    const client = clientOf([origin], { versionEvery: 10, keepUsedWithin: '1m' });
    await Promise.all([client.expand('used'), client.expand('unused')]);
    jump(120_000);
    await client.expand('used');
    await vi.waitFor(() => expect(count('%version')).toBeGreaterThan(1));
    version = 2;
    await vi.waitFor(() => expect(count('used')).toBe(2));
    await vi.waitFor(async () => expect(await client.expand('used')).toBe('2'));
    expect(count('unused')).toBe(1);
    expect(await client.expand('unused')).toBe('2');
  });

  test('closes the socket of a request that timed out', async () => {
    const origin = await startOrigin(() => {});
    await expect(clientOf([origin], { timeout: 300 }).list('hang')).rejects.toBeInstanceOf(TimeoutError);
    await vi.waitFor(() => expect(origin.requests[0].socket.closed).toBe(true));
  });
});

describe('the proxy', () => {
  async function startProxy(origin, options) {
    const log = [];
    const proxy = await listen(createProxy(clientOf([origin], options), (line) => log.push(line)));
    return { ...proxy, log, get: (path, init) => fetch(`http://${proxy.address}${path}`, init) };
  }

  test('answers from its cache with every server down, and 502 where it has nothing', async () => {
    const origin = await listen(createSampleServer());
    const { get } = await startProxy(origin, { ttl: 0 });
    const answers = () =>
      Promise.all(['list?%25db', 'expand?%25db'].map(async (path) => (await get(`/range/${path}`)).text()));
    expect(await answers()).toEqual(['db1\ndb2\n', 'db1,db2']);
    origin.stop();
    for (const _ of range(3)) expect(await answers()).toEqual(['db1\ndb2\n', 'db1,db2']);
    expect((await get('/range/list?%25web')).status).toBe(502);
  });

  test.each([
    ['/range/list?%zz', {}, 400],
    ['/range/list?%ff', {}, 400],
    ['/range/list', { method: 'PUT', body: 'other=1' }, 400],
    ['/range/lists?a', {}, 404],
    ['/range/list?a', { method: 'POST' }, 405],
    ['/range/list', { method: 'PUT', body: `query=${'x'.repeat(2 ** 20)}` }, 413],
  ])('refuses request %# with the right status', async (path, init, status) => {
    const origin = await startOrigin();
    expect((await (await startProxy(origin)).get(path, init)).status).toBe(status);
    expect(origin.requests).toEqual([]);
  });

  test('passes awkward expressions on unchanged, by GET and by PUT', async () => {
    const origin = await startOrigin();
    const client = clientOf([await startProxy(origin)]);
    const expressions = [...AWKWARD, ...AWKWARD.map((expression) => expression.repeat(1000))];
    for (const expression of expressions) expect(await client.expand(expression)).toBe(expression);
    expect(origin.requests.map(({ expression }) => expression)).toEqual(expressions);
  });

  test('lets no expression forge a header or a log line', async () => {
    const { get, log, port } = await startProxy(await listen(createSampleServer()));
    const { headers } = await get(`/range/list?${encodeURIComponent('%x\r\nX-Forged: ✓')}`);
    expect(headers.get('rangeexception')).toBe('no such cluster: %x\\u000d\\u000aX-Forged: \\u2713');
    expect(headers.has('x-forged')).toBe(false);
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /range/list?a"b HTTP/1.0\r\n\r\n');
    await text(socket);
    expect(log).toHaveLength(2);
    expect(log[0]).not.toMatch(/[\r\n]/);
    expect(log[1]).toMatch(
      /^127\.0\.0\.1 - - \[\d\d\/\w{3}\/\d{4}:\d\d:\d\d:\d\d \+0000] "GET \/range\/list\?a\\"b HTTP\/1\.0" 200 4$/,
    );
  });
});
