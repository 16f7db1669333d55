// Both Vitest and Jest run this file, once for each kind of decorator.
import { helpersOf, swrMethod } from 'swr-memo';

const framework = globalThis.vi ?? jest;
afterEach(() => framework.restoreAllMocks());

/** New classes for each test, because a standard decorator finishes its work when the first instance is made. */
function define() {
  let loads = 0;
  class Users {
    constructor(readonly shop = 'a') {}

    @swrMethod((self: Users) => ({ name: `users of ${self.shop}` }))
    async get(id: number) {
      return `${this.shop}${id}.${++loads}`;
    }

    @swrMethod()
    static async count() {
      return ++loads;
    }

    async save(id: number) {
      await helpersOf(this, 'get').invalidate(id);
    }
  }
  class Admins extends Users {
    @swrMethod()
    override async get(id: number) {
      return `admin ${await super.get(id)}`;
    }
  }
  return { Users, Admins };
}

test('the decorators are of the kind that was asked for', () => {
  let kind;
  const detect = (_target, key) => {
    kind = typeof key === 'string' ? 'experimental' : 'standard';
  };
  class Probe {
    @detect
    method() {}
  }
  expect([Probe.name, kind]).toEqual(['Probe', process.env.DECORATORS]);
});

describe.each(['the instance', 'the prototype', 'the prototype, before any instance'])('a spy on %s', (place) => {
  function spied(Class) {
    const early = place.endsWith('any instance') && framework.spyOn(Class.prototype, 'get');
    const service = new Class();
    return { service, spy: early || framework.spyOn(place === 'the instance' ? service : Class.prototype, 'get') };
  }

  test('sees hits and misses, while the service invalidates the method', async () => {
    const { service, spy } = spied(define().Users);
    expect([await service.get(1), await service.get(1)]).toEqual(['a1.1', 'a1.1']);
    await service.save(1);
    expect(await service.get(1)).toBe('a1.2');
    expect(spy.mock.calls).toEqual([[1], [1], [1]]);
  });

  test('leaves each instance its own cache', async () => {
    const { Users } = define();
    const { service, spy } = spied(Users);
    expect([await service.get(1), await new Users('b').get(1)]).toEqual(['a1.1', 'b1.2']);
    expect(spy).toHaveBeenCalledTimes(place === 'the instance' ? 1 : 2);
  });

  test('can be a stub, whose value is not cached, and is restored', async () => {
    const { Users } = define();
    const { service, spy } = spied(Users);
    await service.get(1);
    spy.mockResolvedValue('stub');
    expect([await service.get(1), await service.get(2)]).toEqual(['stub', 'stub']);
    spy.mockRestore();
    expect([await service.get(1), await service.get(2)]).toEqual(['a1.1', 'a2.2']);
    const later = new Users();
    expect(framework.isMockFunction(service.get)).toBe(false);
    expect(helpersOf(service.get).stats().entries).toBe(2);
    expect(helpersOf(later.get).stats().entries).toBe(0);
  });

  test('hides neither layer of a decorated override', async () => {
    const { service } = spied(define().Admins);
    await service.get(1);
    await service.save(1);
    expect(await service.get(1)).toBe('admin a1.2');
  });
});

test('a static method can be spied on, twice in turn', async () => {
  const { Users } = define();
  for (const count of [1, 2]) {
    const spy = framework.spyOn(Users, 'count');
    expect([await Users.count(), await Users.count(), spy.mock.calls.length]).toEqual([count, count, 2]);
    await helpersOf(Users, 'count').clear();
    framework.restoreAllMocks();
    expect(helpersOf(Users.count).stats().loads).toBe(count);
  }
});
