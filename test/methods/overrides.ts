// Compiled by the tests, once for each kind of decorator. Each call defines new classes.
import { helpersOf, type Options, swr, swrMethod } from 'swr-memo';

// A test's classes come from the build, so its helpers have to as well.
export { helpersOf };

type Given = Options<[number], string>;

export function hierarchy(inner: Given = {}, outer: Given = {}) {
  const origin = { version: 1, loads: 0 };
  const load = (id: number) => {
    origin.loads++;
    return `${id}v${origin.version}`;
  };

  class Base {
    field = swr(async (id: number) => load(id));

    @swrMethod(() => inner)
    async get(id: number): Promise<string> {
      return load(id);
    }

    @swrMethod()
    async other(id: number): Promise<string> {
      return load(id);
    }

    @swrMethod()
    static async find(id: number): Promise<string> {
      return load(id);
    }

    async save(id: number): Promise<void> {
      origin.version++;
      await helpersOf(this, 'get').invalidate(id);
    }
  }

  class Plain extends Base {
    override async get(id: number): Promise<string> {
      return `plain ${await super.get(id)}`;
    }
  }

  class Outer extends Plain {
    @swrMethod(() => outer)
    override async get(id: number): Promise<string> {
      return `outer ${await super.get(id)}`;
    }

    @swrMethod()
    static override async find(id: number): Promise<string> {
      // biome-ignore lint/complexity/noThisInStatic: only `super` keeps the subclass as the owner
      return `outer ${await super.find(id)}`;
    }
  }

  return { origin, Base, Plain, Outer };
}

export function helpersInAField() {
  let version = 0;
  class Base {
    cache = helpersOf(this as { get(): Promise<number> }, 'get');

    @swrMethod()
    async get(): Promise<number> {
      return ++version;
    }
  }
  class Outer extends Base {
    @swrMethod()
    override async get(): Promise<number> {
      return super.get();
    }
  }
  return new Outer();
}

// biome-ignore lint/suspicious/noExplicitAny: it serves as either kind of decorator
type Decorator = (...args: any[]) => any;
const nothing: Decorator = () => {};

export function decorated({ above = nothing, below = nothing, options = {} as Options | (() => Options) }) {
  let loads = 0;
  class Jobs {
    @above
    @swrMethod(options)
    @below
    async run(): Promise<number> {
      return ++loads;
    }
  }
  return Jobs;
}
