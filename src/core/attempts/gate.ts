import { ignore } from '../host/promises.js';
import type { Call } from '../keys/call.js';
import type { ArgumentWatch } from './arguments.js';
import type { Task } from './attempt.js';
import type { LoadFunction } from './signal.js';

/** A task's standing at a gate, from when it arrives until its attempt ends. */
export interface Permit {
  /** Leaves the gate. If the attempt was stopped, `reason` says why. */
  release(reason?: unknown): void;
  /** Is called when a caller begins or ceases to wait for the task. */
  waitersChanged(): void;
  /** Does what a timer would have done by now, had the host run it. */
  checkDeadline(): void;
}

/**
 * Begins the attempt. A gate may give its own `fn` to run in place of the wrapper's function. If that gate runs the
 * user's function later, it calls `started` on the result when it has.
 */
export type Start = (permit: Permit, fn?: LoadFunction) => Pick<ArgumentWatch, 'started'> | undefined;

/** Decides when an attempt may begin. `maxLoads` and `batched` are gates. */
export interface Gate<Entering extends Task = Task & { readonly call: Call }> {
  /** Either calls `start` before it returns, or returns the permit under which the task waits for that. */
  enter(task: Entering, start: Start): Permit | undefined;
}

const FREE_PERMIT: Permit = { release: ignore, waitersChanged: ignore, checkDeadline: ignore };

export const OPEN_GATE: Gate<Task> = { enter: (_task, start) => void start(FREE_PERMIT) };
