import { ignore } from '../host/promises.js';
import type { Task } from './attempt.js';
import type { LoadFunction } from './signal.js';

/** A task's place at a gate, from when it comes until its attempt ends. */
export interface Permit {
  /** Gives the place up. `reason` is that of an attempt which was stopped. */
  release(reason?: unknown): void;
  /** A caller now waits for the task. */
  promote(): void;
  /** Does what a timer would have done by now, had the host run it. */
  checkDeadline(): void;
}

/** Begins the attempt, with `fn` in place of the wrapper's function if given. */
export type Start = (permit: Permit, fn?: LoadFunction) => void;

/** Decides when an attempt may begin. This is the seam at which `maxLoads` and `batched` plug in. */
export interface Gate {
  /** Either calls `go` before it returns, or returns the place at which the task waits for that. */
  enter(task: Task, start: Start): Permit | undefined;
}

const FREE_PERMIT: Permit = { release: ignore, promote: ignore, checkDeadline: ignore };

export const OPEN_GATE: Gate = { enter: (_task, start) => void start(FREE_PERMIT) };
