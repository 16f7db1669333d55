import { createHash } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import { swr } from 'swr-memo';
import { expect, test, vi } from 'vitest';
import { range } from '../support/origin.js';

async function share(first, second, options) {
  const cached = swr(() => ({}), options);
  return (await cached(...first)) === (await cached(...second));
}

class Secret {
  #value;
  constructor(value) {
    this.#value = value;
  }
  reveal() {
    return this.#value;
  }
}
class List extends Array {}
const closure = (value) => () => value;
const [symbol, otherSymbol] = [Symbol('s'), Symbol('s')];
const long = 'x'.repeat(20_000);

test.each([
  ['Map', (n) => [new Map([[1, n]])]],
  ['Set', (n) => [new Set([n])]],
  ['RegExp source', (n) => [new RegExp(`a${n}`)]],
  ['RegExp flags', (n) => [new RegExp('a', n === 2 ? 'i' : 'g')]],
  ['Date', (n) => [new Date(n)]],
  ['second argument', (n) => [1, n]],
  ['bigint', (n) => [BigInt(n * 5)]],
  ['URL', (n) => [new URL(`https://example.test/${n}`)]],
  ['URLSearchParams', (n) => [new URLSearchParams({ n })]],
  ['Buffer', (n) => [Buffer.from([n])]],
  ['view of a larger buffer', (n) => [Float64Array.of(Math.random(), n).subarray(1)]],
  ['ArrayBuffer', (n) => [Uint8Array.of(n).buffer]],
  ['symbol-keyed property', (n) => [{ [symbol]: n }]],
  ['__proto__ property', (n) => [JSON.parse(`{"__proto__":${n}}`)]],
  ['long string', (n) => [`${long}${n}${long}`]],
  ['object of another realm', (n) => [runInNewContext(`({ list: [${n}] })`)]],
])('a %s counts by content', async (_, make) => {
  expect([await share(make(2), make(2)), await share(make(2), make(3))]).toEqual([true, false]);
});

test.each([
  ['instance', () => new Secret(1)],
  ['closure', () => closure(1)],
  ['symbol', () => Symbol('s')],
  ['subclass of Array', () => new List()],
  ['error', () => new Error('e')],
])('an %s counts by identity', async (_, make) => {
  const value = make();
  expect([await share([[value]], [[value]]), await share([make()], [make()])]).toEqual([true, false]);
});

test('values of different types all differ', async () => {
  const values = [
    ...[1, '1', 1n, 0, -0, null, undefined, Number.NaN, true, 'true', '', [], {}, [1], [[1]], { 0: 1 }],
    ...[[undefined], new Array(1), { a: undefined }, new Map(), new Set(), new Date(1), new Date(Number.NaN)],
    ...[Uint8Array.of(1), Int8Array.of(1), Buffer.of(1), Uint8Array.of(1).buffer, Symbol.for('1')],
  ];
  const cached = swr(() => {});
  for (const value of [...values, ...values]) await cached(value);
  expect(cached.stats().loads).toBe(values.length);
});

test('property order and trailing undefined do not count, but the order of a Map or Set does', async () => {
  expect(await share([{ a: 1, b: 2 }], [{ b: 2, a: 1 }, undefined])).toBe(true);
  expect(await share([{ [symbol]: 1, [otherSymbol]: 2 }], [{ [otherSymbol]: 2, [symbol]: 1 }])).toBe(true);
  expect(await share([undefined, 1], [1])).toBe(false);
  expect(await share([new Set([1, 2])], [new Set([2, 1])])).toBe(false);
});

test('records that differ in a name, a fraction or a later change all differ', async () => {
  const records = [
    { a: 0 },
    { b: 0 },
    { a: -0 },
    { a: 0.5 },
    { a: null },
    { a: false },
    { a: '' },
    { a: 0, [symbol]: 1 },
  ];
  const cached = swr((record) => ({ ...record }));
  for (const record of [...records, ...records]) expect(await cached(record)).toEqual(record);
  records[0].a = 0.25;
  expect(await cached(records[0])).toEqual({ a: 0.25 });
  expect(cached.stats().loads).toBe(records.length + 1);
});

test('dates from before and under fake timers are equal', async () => {
  const real = new Date(5);
  vi.useFakeTimers();
  expect(await share([real], [new Date(5)]).finally(vi.useRealTimers)).toBe(true);
});

test('no key, used as a string argument, passes for the arguments it came from', async () => {
  for (const args of [[], [1, 2], [{ a: 1 }], [long], ['\0']]) {
    const cached = swr(() => {});
    await cached(...args);
    expect(cached.peek(cached.peek(...args).key)).toBeUndefined();
  }
});

test('the result of the key option follows the same rules', async () => {
  const key = ({ id, kind }) => ({ id, kind });
  expect(await share([{ id: 1, trace: 1 }], [{ id: 1, trace: 2 }], { key })).toBe(true);
  expect(await share([{ id: 1 }], [{ id: '1' }], { key })).toBe(false);
  await expect(share([null], [], { key })).rejects.toThrow(TypeError);
});

test('a long key is its SHA-256, so V8 never hashes it by length', async () => {
  const cached = swr(() => {});
  for (const extra of range(70)) {
    const text = `${long}\u{1F600}${'y'.repeat(extra)}`;
    await cached(text);
    const digest = createHash('sha256')
      .update(Buffer.from(`\0${text.length}"${text}`, 'utf16le').swap16())
      .digest();
    expect(cached.peek(text).key).toBe(`\0=${range(8).map((word) => digest.readInt32BE(word * 4))}`);
  }
});

const nest = (depth, wrap) => range(depth).reduce(wrap, 0);
const cycle = { list: [] };
cycle.list.push(cycle);

test.each([
  ['a cycle', cycle, /contain a cycle/],
  ['101 levels', nest(101, (inner) => [inner]), /over 100 levels/],
  ['a huge string', 'x'.repeat(2 ** 22 + 1), /over 4 MiB/],
  ['a huge buffer', new Uint8Array(2 ** 26), /over 4 MiB/],
  ['a huge sparse array', new Array(2 ** 31), /over 4 MiB/],
  ['a tree that doubles 60 times', nest(60, (inner) => [inner, inner]), /over 4 MiB/],
])('%s is rejected, with a pointer to the key option', async (_, value, cause) => {
  const fn = vi.fn();
  const cached = swr(fn);
  for (const call of [cached, cached.update, cached.invalidate]) {
    await expect(call(value)).rejects.toThrow(new RegExp(`${cause.source}.*key option`));
  }
  expect(fn).not.toHaveBeenCalled();
});

test('100 levels are fine', async () => {
  const deep = () => [nest(100, (inner) => ({ inner }))];
  expect(await share(deep(), deep())).toBe(true);
});
