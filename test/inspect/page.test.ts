import { swr } from 'swr-memo';
import { expect, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { open } from './support.js';

const ask = (inspector, query = '', method = 'GET') =>
  inspector.fetch(new Request(`http://localhost/any/path${query}`, { method }));

const textOf = async (inspector, query?) => (await ask(inspector, query)).text();

async function useSecrets() {
  const load = async (key) => (key === 'secret-2' ? Promise.reject(new Error('secret message')) : 'secret value');
  const cached = swr(load, { name: 'users', tags: () => ['secret tag'], errorExpireAfter: '1m' });
  await Promise.allSettled([cached('secret-1'), cached('secret-2')]);
}

test('?format=json gives the report', async () => {
  const inspector = open();
  await useSecrets();
  const response = await ask(inspector, '?format=json');
  expect(response.headers.get('content-type')).toContain('application/json');
  expect(await response.json()).toEqual(inspector.report());
});

test('it shows no key, tag, value or message by default', async () => {
  const inspector = open();
  await useSecrets();
  for (const query of ['', '?cache=users', '?format=json', '?cache=users&format=fragment&showData=true']) {
    const text = await textOf(inspector, query);
    expect(text).toContain('users');
    expect(text).not.toContain('secret');
  }
});

test('showData lists keys, values and messages', async () => {
  const inspector = open({ showData: true });
  await useSecrets();
  const text = await textOf(inspector, '?cache=users');
  for (const secret of ['secret-1', 'secret value', 'Error: secret message']) expect(text).toContain(secret);
});

test('it lists at most 200 entries, each cut short, and neither runs their code nor counts a call', async () => {
  const inspector = open({ showData: true });
  const [getter, toJSON] = [vi.fn(), vi.fn()];
  const value = Object.defineProperty({ toJSON, big: 1n }, 'lazy', { enumerable: true, get: getter });
  Object.assign(value, { self: [value, 'x'.repeat(1e6)] });
  const cached = swr(async () => value, { name: 'large' });
  for (const key of range(300)) await cached(`entry-${key}-${'k'.repeat(5000)}`);
  const before = cached.stats();
  const text = await textOf(inspector, '?cache=large');
  expect(text.match(/entry-\d+/g)).toHaveLength(200);
  expect(text.length).toBeLessThan(150_000);
  expect([getter.mock.calls, toJSON.mock.calls, cached.stats()]).toEqual([[], [], before]);
});

test('it answers only GET and HEAD', async () => {
  const inspector = open();
  const head = await ask(inspector, '', 'HEAD');
  expect([head.status, head.headers.get('cache-control'), await head.text()]).toEqual([200, 'no-store', '']);
  for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS']) {
    const { status, headers } = await ask(inspector, '', method);
    expect([status, headers.get('allow')]).toEqual([405, 'GET, HEAD']);
  }
});

test('each page has a strict policy with a nonce of its own', async () => {
  const inspector = open();
  const policyOf = async () => (await ask(inspector)).headers.get('content-security-policy');
  const policy = await policyOf();
  expect(policy).toMatch(/^default-src 'none'; script-src 'nonce-/);
  expect(policy).not.toMatch(/unsafe|\*|http/);
  expect(await policyOf()).not.toBe(policy);
});

test('it says what is wrong with a request', async () => {
  const inspector = open();
  const statusOf = async (query) => (await ask(inspector, query)).status;
  expect(await Promise.all(['?format=xml', '?cache=gone', '?cache=%E0%A4%A'].map(statusOf))).toEqual([400, 404, 404]);
  expect(() => inspector.handle({}, { raw: {} })).toThrow('reply.raw');
  await expect(inspector.fetch({ req: {} })).rejects.toThrow('c.req.raw');
  inspector.close();
  expect(await statusOf('')).toBe(503);
});

test('an unnamed wrapper has a hint to name it, and links keep the parameters of the application', async () => {
  const inspector = open();
  const cached = swr(async () => 1);
  const text = await textOf(inspector, '?token=7');
  expect(text).toContain('Give it the <code>name</code> option');
  const link = /href="(\?token=7&#38;cache=[^"]+)"/.exec(text)[1].replace('&#38;', '&');
  await cached();
  expect(await textOf(inspector, link)).toContain('of 1 call<');
});
