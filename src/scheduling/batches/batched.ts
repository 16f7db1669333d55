import type { Duration } from '../../api/options.js';
import { attempt, type Task } from '../../attempts/attempt.js';
import { type Gate, OPEN_GATE } from '../../attempts/gate.js';
import type { LoadFunction } from '../../attempts/signal.js';
import { callable, fields, optional, refuse, wholeNumberFrom } from '../../options/checks.js';
import { duration } from '../../options/duration.js';
import { EXTEND, type Extensions } from '../extensions.js';
import { Batcher } from './batcher.js';
import { gatherRefreshes } from './refresh-groups.js';

interface BatchOptions<Value> {
  /**
   * Gives a value's id, for a `load` that returns an array in any order, with gaps. Without it, `load` returns a
   * `Map` by id, or an array in the order and of the length of `ids`.
   * @default none
   */
  by?: ((value: NonNullable<Value>) => unknown) | undefined;
  /**
   * The most ids in one call. A full batch leaves at once.
   * @default 100
   */
  size?: number | undefined;
  /**
   * How long a miss waits for others. `0` gathers those of one turn of the event loop.
   * @default 0
   */
  wait?: Duration | undefined;
  /**
   * The same for background refreshes, which nobody waits for.
   * @default '50ms'
   */
  refreshWait?: Duration | undefined;
}

type Results<Value> = readonly (Value | Error)[] | ReadonlyMap<unknown, Value | Error>;

function finiteDuration(given: unknown, name: string): number {
  const milliseconds = duration(given, name);
  return milliseconds < Infinity ? milliseconds : refuse(given, name, 'a finite duration', true);
}

/**
 * Turns a function of many ids into a function of one, for `swr`. Each id has its own entry, and the ids that need a
 * load leave together. An id with no result gets `undefined`, and an `Error` in an id's place fails that id.
 *
 * @example
 * const getUser = swr(batched((ids: number[]) => db.usersByIds(ids), { by: (user) => user.id }));
 * const users = await Promise.all(ids.map(getUser));
 */
export function batched<Id, Value, This = unknown>(
  load: (this: This, ids: Id[]) => Results<Value> | PromiseLike<Results<Value>>,
  options?: BatchOptions<Value>,
): (this: This, id: Id) => Promise<Value | undefined> {
  const fn = callable(load, 'the first argument of batched');
  const settings = fields({
    by: optional(callable),
    size: optional(wholeNumberFrom(1), 100),
    wait: optional(finiteDuration, 0),
    refreshWait: optional(finiteDuration, 50),
  })(options, '');
  const unwrapped = new Batcher(fn, settings, OPEN_GATE);

  /** What is called outside a wrapper, or by one that is closed. */
  function loadOne(this: This, id: Id): Promise<Value | undefined> {
    return new Promise((resolve, reject) => {
      const task = { waiters: 1 };
      unwrapped.enter(task, (permit, member) => {
        const run = { fn: member as LoadFunction, self: this, args: [id], timeout: Infinity, name: load.name };
        attempt(run, task, (ok, result) => {
          permit.release();
          (ok ? resolve : reject)(result as Value);
        });
        return undefined;
      });
    });
  }

  function adapt({ keyer, gate }: Extensions<Gate<Task>>): Extensions {
    const batcher = new Batcher(fn, settings, gate, (id) => keyer.callOf([id]).key);
    return {
      keyer: { callOf: (args, self) => keyer.callOf(args.length === 1 ? args : [args[0]], self) },
      grouping: gatherRefreshes(settings.size, settings.refreshWait),
      gate: batcher,
      adaptLink: (link) => batcher.watchClaims(link),
    };
  }

  return Object.defineProperties(loadOne, { name: { value: load.name }, [EXTEND]: { value: adapt } });
}
