import type { Duration } from '../../api/options.js';
import { callable, fields, optional, refuse, wholeNumberFrom } from '../../core/options/checks.js';
import { duration } from '../../core/options/duration.js';

interface CommonOptions<Id> {
  /**
   * Keeps tenants apart. It is called in the caller's async context, and its result is compared as keys are. The scope
   * is part of the entry's key, for the helpers too. Ids of different scopes never share a batch.
   * @default none
   */
  scope?: ((id: Id) => unknown) | undefined;
  /**
   * The most ids in one call. A full batch leaves at once.
   * @default 100
   */
  size?: number | undefined;
  /**
   * How long a miss waits for others. `0` gathers the misses of one turn of the event loop.
   * @default 0
   */
  wait?: Duration | undefined;
  /**
   * How long a background refresh waits for others.
   * @default '50ms'
   */
  refreshWait?: Duration | undefined;
}

export interface OneValueOptions<Value, Id> extends CommonOptions<Id> {
  /**
   * Gives a value's id, for a `load` that returns an array in any order, with gaps. Without it, `load` returns a
   * `Map` by id, or an array in the order and of the length of `ids`.
   * @default none
   */
  by?: ((value: NonNullable<Value>) => unknown) | undefined;
  groupBy?: undefined;
}

export interface ManyValuesOptions<Value, Id> extends CommonOptions<Id> {
  /**
   * Gives the id that a value belongs to, for one-to-many. Each id gets the array of its values, in the order
   * returned, or `[]`.
   * @default none
   */
  groupBy: (value: NonNullable<Value>) => unknown;
  by?: undefined;
}

/** The options of `batched()`. `Value` is one item of what `load` returns. */
// biome-ignore lint/suspicious/noExplicitAny: options that name no id type fit any `load`
export type BatchOptions<Value = unknown, Id = any> = OneValueOptions<Value, Id> | ManyValuesOptions<Value, Id>;

function finiteDuration(given: unknown, name: string): number {
  const milliseconds = duration(given, name);
  return milliseconds < Infinity ? milliseconds : refuse(given, name, 'a finite duration', true);
}

export function readBatchOptions(options: unknown) {
  const settings = fields({
    by: optional(callable),
    size: optional(wholeNumberFrom(1), 100),
    wait: optional(finiteDuration, 0),
    refreshWait: optional(finiteDuration, 50),
    groupBy: optional(callable),
    scope: optional(callable),
  })(options, '');
  if (settings.by && settings.groupBy) {
    throw new TypeError(
      'swr-memo: give by or groupBy, not both; by is for one value for each id, and groupBy for many',
    );
  }
  return settings;
}
