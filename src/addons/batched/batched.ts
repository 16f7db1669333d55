import { deriveOf } from '../../api/derive.js';
import { attempt, type Task } from '../../core/attempts/attempt.js';
import { type Gate, OPEN_GATE } from '../../core/attempts/gate.js';
import type { LoadFunction } from '../../core/attempts/signal.js';
import { ignore } from '../../core/host/promises.js';
import type { Call } from '../../core/keys/call.js';
import { callable, checkArgument } from '../../core/options/checks.js';
import type { Settings } from '../../core/options/settings.js';
import type { Reporter } from '../../core/reports/reporter.js';
import { EXTEND, type Extensions } from '../../core/scheduling/extensions.js';
import type { Member } from './batch.js';
import { Batcher } from './batcher.js';
import { PendingClaims } from './claims.js';
import { type BatchOptions, type ManyValuesOptions, type OneValueOptions, readBatchOptions } from './options.js';
import { gatherRefreshes } from './refresh-groups.js';
import { addScope, readScope, scopeCheck } from './scope.js';

export type { BatchOptions };

type List<Value> = readonly (Value | Error)[];
type Results<Value> = List<Value> | ReadonlyMap<unknown, Value | Error>;
type Load<This, Id, Result> = (this: This, ids: Id[]) => Result | PromiseLike<Result>;
type LoadOne<This, Id, Value> = (this: This, id: Id) => Promise<Value>;

/** `ids.map(getUser)` passes an index as well, and a Set's `forEach` passes the id twice. Neither is a mistake. */
const hasLostArgument = ([id, second]: unknown[]): boolean =>
  second !== undefined && typeof second !== 'number' && second !== id;

/**
 * Turns a function of many ids into a function of one, for `swr`. Each id has its own entry, and the ids that need a
 * load leave together. An id with no result gets `undefined`.
 *
 * @example
 * const getUser = swr(batched((ids: number[]) => db.usersByIds(ids), { by: (user) => user.id }));
 * const users = await Promise.all(ids.map(getUser));
 */
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, Results<Value>>,
  options: OneValueOptions<Value, Id> & { by: object },
): LoadOne<This, Id, Value | undefined>;
/**
 * Turns a function of many ids into a function of one, for `swr`. With `groupBy`, each id gets an array of values.
 *
 * @example
 * const getPosts = swr(batched(postsByAuthors, { groupBy: (post) => post.authorId }));
 */
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, List<Value>>,
  options: ManyValuesOptions<Value, Id>,
): LoadOne<This, Id, NonNullable<Value>[]>;
/**
 * Turns a function of many ids into a function of one, for `swr`. `load` returns one item for each id, in their order.
 * An `Error` in an id's place fails that id.
 *
 * @example
 * const translate = swr(batched((texts: string[]) => translateAll(texts)));
 */
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, List<Value>>,
  options?: OneValueOptions<Value, Id> & { by?: undefined },
): LoadOne<This, Id, Value>;
/** The same, for a `load` that returns a `Map` by id. An id with no result gets `undefined`. */
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, Results<Value>>,
  options?: OneValueOptions<Value, Id>,
): LoadOne<This, Id, Value | undefined>;
/** The same, with options that may or may not have `groupBy`. */
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, List<Value>>,
  options?: BatchOptions<Value, Id>,
): LoadOne<This, Id, Value | NonNullable<Value>[] | undefined>;
// `Parameters` and `ReturnType` see only the last overload, so the general one is repeated here.
export function batched<Id, Value, This = unknown>(
  load: Load<This, Id, Results<Value>>,
  options?: OneValueOptions<Value, Id>,
): LoadOne<This, Id, Value | undefined>;
export function batched(given: unknown, options?: unknown): LoadOne<unknown, unknown, unknown> {
  const load = checkArgument(batched, callable, given, 'the first argument of batched');
  if (deriveOf(load)) throw new TypeError('swr-memo: a derived function cannot be batched; batch its sources');
  const { by, groupBy, scope, size, wait, refreshWait } = checkArgument(batched, readBatchOptions, options);
  const unwrapped = new Batcher(
    {
      load,
      matching: { by, groupBy, keyOf: undefined, warn: ignore },
      gate: OPEN_GATE,
      checkScope: scope && scopeCheck(scope, ignore),
    },
    size,
    wait,
  );

  /** Is called outside a wrapper, or by one that is closed. */
  function loadOne(this: unknown, id: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const member: Member = { waiters: 1, call: { given: [id], scope: scope && readScope(scope, id, false).key } };
      unwrapped.enter(member, (permit, ask) => {
        const run = { fn: ask as LoadFunction, self: this, args: [id], timeout: Infinity, name: load.name };
        attempt(run, member, (ok, result) => {
          permit.release();
          (ok ? resolve : reject)(result);
        });
        return undefined;
      });
    });
  }

  function extend({ keyer, gate }: Extensions<Gate<Task>>, { key, store }: Settings, reporter: Reporter): Extensions {
    const warn = reporter.warn.bind(reporter);
    const claims = new PendingClaims();
    const keyOf = key ? (id: unknown) => keyer.callOf([id]).key : undefined;

    function idOnly(args: unknown[]): unknown[] {
      if (args.length === 1) return args;
      if (hasLostArgument(args)) {
        warn(
          'argument',
          'a batched function takes only an id, so a second argument is ignored; use the scope option of batched, or an id that holds it',
        );
      }
      return [args[0]];
    }

    function callOf(args: unknown[], self: unknown): Call {
      const call = keyer.callOf(idOnly(args), self);
      return scope ? addScope(call, scope, !!store) : call;
    }

    return {
      keyer: {
        hasScope: !!scope,
        callOf,
        slotOf: scope ? undefined : (args, self) => keyer.slotOf?.(idOnly(args), self) ?? 0,
      },
      grouping: gatherRefreshes(size, refreshWait),
      gate: new Batcher(
        { load, matching: { by, groupBy, keyOf, warn }, gate, claims, checkScope: scope && scopeCheck(scope, warn) },
        size,
        wait,
      ),
      adaptLink: (link) => claims.watch(link),
    };
  }

  return Object.defineProperties(loadOne, { name: { value: load.name }, [EXTEND]: { value: extend } });
}
