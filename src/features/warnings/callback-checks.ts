// Warns of a wrapper or a helper that is passed as a callback, and so gets arguments that become part of the key.

import type { Core } from '../../core/core.js';
import type { Call } from '../../core/keys/call.js';

function keyOf({ keyer }: Core, args: unknown[]): Call['key'] | undefined {
  try {
    return keyer.callOf(args).key;
  } catch {
    return undefined;
  }
}

/** Returns whether the call came from `map` or the like. */
export function checkMap(core: Core, call: Call, callee: string): boolean {
  const { given } = call;
  if (given.length !== 3 || core.attempts.fn.length > 1) return false;
  const [item, index, array] = given;
  if (typeof index !== 'number' || !Array.isArray(array) || !Object.is(array[index], item)) return false;
  const text = `the index and the array that map passes are part of the key, so it finds no entry; write ids.map((id) => ${callee}(id))`;
  if (keyOf(core, [item]) !== call.key) core.reporter.warn('map', text, call);
  return true;
}

export function checkHelper(core: Core, call: Call, helper: string): void {
  const { reporter, table, attempts } = core;
  if (attempts.fn.length || !call.given.length || table.size !== 1) return;
  const key = keyOf(core, []);
  if (key === undefined || key === call.key || !table.find(key)) return;
  const cure = `as a callback, write () => wrapper.${helper}()`;
  reporter.warn('helper', `${helper} got arguments, so it misses the only entry, which has none; ${cure}`, call);
}
