import type { Key } from '../../api/options.js';
import { markHandled } from '../../core/host/promises.js';
import type { Call } from '../../core/keys/call.js';
import { encode, keyOf } from '../../core/keys/encode.js';
import { Snapshot } from '../../core/keys/snapshot.js';
import { messageOf, refuse } from '../../core/options/checks.js';

export type Scope = (id: unknown) => unknown;

/** Calls `scope` in the present async context. A `portable` key means the same in another process. */
export function readScope(scope: Scope, id: unknown, portable: boolean): { key: Key; instances: object[] | undefined } {
  const value = scope(id);
  if (value instanceof Promise) refuse(markHandled(value), 'the result of scope', 'a value, not a promise');
  try {
    const snapshot = new Snapshot([value]);
    return { key: encode(snapshot, portable), instances: snapshot.instances };
  } catch (cause) {
    const [problem] = messageOf(cause).replace('the arguments', 'its parts').split(';');
    throw new TypeError(`swr-memo: the result of scope makes no key: ${problem}; return a string or a number`, {
      cause,
    });
  }
}

/** Makes the scope part of the call's key. Both stores keep records under this key, so it must not change. */
export function addScope(call: Call, scope: Scope, portable: boolean): Call {
  const { key, instances } = readScope(scope, call.given[0], portable);
  call.scope = key;
  call.key = keyOf([key, call.key], portable);
  if (instances) call.instances = [...instances, ...(call.instances ?? [])];
  return call;
}

/**
 * A batch runs in the async context of its first call, but later. If the tenant in that context has been overwritten
 * meanwhile, the function would load the new tenant's values. Returns the check for that.
 */
export function scopeCheck(
  scope: Scope,
  warn: (cause: string, text: string) => void,
): (id: unknown, expected: unknown) => void {
  return (id, expected) => {
    if (readScope(scope, id, false).key === expected) return;
    const text = 'the scope changed between a call and its batch; give each tenant an async context of its own';
    // A refresh that fails has no caller to tell.
    warn('scope', text);
    throw new TypeError(`swr-memo: ${text}`);
  };
}
