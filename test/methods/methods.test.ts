import { pathToFileURL } from 'node:url';
import { helpersOf, swrMethod } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';
import { beforeAll, describe, expect, test } from 'vitest';
import { advance, useFakeTime } from '../support/origin.js';
import { runScript } from '../support/script.js';
import { compile, DECORATOR_MODES } from './support.js';

describe.each(DECORATOR_MODES)('under %s', (_, experimentalDecorators) => {
  let file;
  let classes;
  let diagnostics;

  beforeAll(async () => {
    ({ file, diagnostics } = compile('test/methods/classes.ts', experimentalDecorators));
    classes = await import(file);
  });

  test('the classes type-check', () => {
    expect(diagnostics).toEqual([]);
  });

  test('a wrapper is collected with its instance', async () => {
    const output = await runScript(`
      import { withOptions } from '${pathToFileURL(file)}';
      const value = new WeakRef(await withOptions({ expireAfter: '1h' }).get());
      await collect();
      console.log(value.deref());
    `);
    expect(output).toBe('undefined');
  });

  describe('a method', () => {
    useFakeTime();

    test('has a wrapper for each instance, with options made from it', async () => {
      const [a, b] = [new classes.Users(), new classes.Users({ stale: 1000, shop: 'b' })];
      expect(await Promise.all([a.get(1), a.get(1), b.get(1)])).toEqual(['a1.1', 'a1.1', 'b1.1']);
      await advance(100);
      expect([a, b].map((users) => helpersOf(users.get).peek(1).status)).toEqual(['stale', 'fresh']);
      expect([await a.byUser({ id: 5 }), await a.byUser({ id: 5, other: 1 })]).toEqual([7, 7]);
    });

    test('is bound to its instance, and so are its helpers', async () => {
      const users = Object.seal(new classes.Users());
      const { get } = users;
      const { update, invalidateTag } = helpersOf(get);
      expect([await get(1), await update(1), await users.get(1)]).toEqual(['a1.1', 'a1.2', 'a1.2']);
      await invalidateTag('users');
      expect(await classes.Users.prototype.get.call(users, 1)).toBe('a1.3');
      expect([get.name, get.length, Object.keys(users).includes('get')]).toEqual(['Users.get', 1, false]);
    });

    test('can be static, inherited, overridden and replaced', async () => {
      const { Users, Guests, Admins, Owners } = classes;
      expect([await Users.count(), await Users.count(), await Guests.count()]).toEqual([1, 1, 2]);
      await helpersOf(Users.count).clear();
      expect([await Users.count(), await Guests.count()]).toEqual([3, 2]);
      const instances = [new Guests(), new Admins(), new Owners()];
      for (const _ of [1, 2]) {
        expect(await Promise.all(instances.map((one) => one.get(1)))).toEqual(['a1.1', 'admin a1.1', 'owner a1.1']);
      }
      instances[0].get = () => 'a stub';
      expect([instances[0].get(), await new Guests().get(2)]).toEqual(['a stub', 'a2.1']);
    });

    test('needs a name with a store, under which instances share their entries', async () => {
      const store = kvStore(new Map());
      expect(() => classes.withOptions({ store }).get).toThrow('name must be given with store');
      const [a, b] = [1, 2].map(() => classes.withOptions({ store, name: 'shared' }));
      await helpersOf(a.get).set([], { from: 'a' });
      expect(await b.get()).toEqual({ from: 'a' });
    });
  });

  test('mistakes are named', () => {
    expect(classes.onAField).toThrow('goes on a method');
    expect(() => helpersOf(classes.Users.prototype.get)).toThrow('read from its instance');
  });
});

test('bad options, and a decorator without parentheses, are refused where they are written', () => {
  expect(() => swrMethod({ staleAfter: 'soon' })).toThrow('staleAfter must be a duration');
  expect(() => swrMethod(() => {}, { kind: 'method' })).toThrow('with parentheses');
  expect(() => helpersOf(undefined)).toThrow('the argument of helpersOf');
});
