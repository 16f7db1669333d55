import { expect, test } from 'vitest';
import { start } from './support.js';

class Money {}
class Registry extends Map {}
// As in decimal.js, whose constructor has a minified name in Prisma.
class i {
  get [Symbol.toStringTag]() {
    return 'Decimal';
  }
}

test.each([
  ['value.rows[0].price is an instance of Decimal', { rows: [{ price: new i() }] }],
  ['value.total is an instance of Money', { total: new Money() }],
  ['value is an instance of Money', new Money()],
  ['value.byId is an instance of Registry', { byId: new Registry() }],
  ['value.cause is an instance of RangeError', { cause: new RangeError('x') }],
  ['value.save is a function', { save() {} }],
  ['value[0] is a symbol', [Symbol('s')]],
  ['value.row is an object that devalue refuses', { row: { [Symbol('s')]: 1 } }],
])('a value that cannot be stored is served, and the error says: %s', async (text, value) => {
  const { cached, errors } = start(new Map(), () => value);
  expect(await cached(1)).toBe(value);
  await cached.idle();
  expect(errors).toHaveLength(1);
  expect(errors[0].error.message).toContain(text);
  expect(errors[0].error.message).toMatch(/plain data.*serializer/);
});
