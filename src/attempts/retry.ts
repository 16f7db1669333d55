import type { Counts } from '../api/stats.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Call } from '../keys/call.js';
import type { Settings } from '../options/settings.js';
import type { Hooks, Subject } from '../reports/hooks.js';
import type { Removals } from '../reports/removals.js';
import { attempt, type Settle, type Task } from './attempt.js';
import type { Gate, Permit } from './gate.js';
import type { LoadFunction } from './signal.js';
import { TimeoutError } from './timeout-error.js';

const BACKGROUND_TIMEOUT = 30_000;
const MAX_DEFAULT_DELAY = 30_000;

/** What the attempts need to know of their flight. */
export interface Load extends Task, Subject {
  readonly call: Call;
  readonly background: boolean;
  readonly fenced: boolean;
  /** Its arguments no longer give its key, so its result is for the caller who began it, and for nobody else. */
  isPrivate: boolean;
  readonly ended: boolean;
  readonly outcome: Promise<unknown>;
  /** Where it waits to begin an attempt. */
  permit: Permit | undefined;
}

export function timeoutOf({ timeout }: Settings, background: boolean): number {
  return timeout ?? (background ? BACKGROUND_TIMEOUT : Infinity);
}

/** Runs the function for a load, as often as `retry` allows. */
export class Attempts {
  /** How many loads wait at the gate. */
  waiting = 0;
  /** An argument has changed under a running attempt. Copies from then on spare the origin further repeats. */
  private handsOutCopies = false;

  constructor(
    private readonly fn: LoadFunction,
    private readonly gate: Gate,
    private readonly settings: Settings,
    private readonly counts: Counts,
    private readonly hooks: Hooks,
    private readonly removals: Removals | undefined,
  ) {}

  /** Calls `settle` with the outcome of the last attempt. A repeat for changed arguments is no retry. */
  run(load: Load, settle: Settle, retries = 0, isFirst = true): void {
    load.timer = load.abort = undefined;
    const permit = this.gate.enter(load, (held, fn = this.fn) => {
      this.stopWaiting(load);
      if (isFirst) {
        this.counts.loads++;
        if (load.background) this.counts.refreshes++;
      }
      this.attempt(fn, load, held, settle, retries);
    });
    if (permit) this.wait(load, permit, settle);
  }

  private wait(load: Load, permit: Permit, settle: Settle): void {
    const timeout = timeoutOf(this.settings, load.background);
    const abort = (reason: unknown): void => {
      this.stopWaiting(load);
      permit.release();
      settle(false, reason);
    };
    const expire = (): void =>
      abort(new TimeoutError(`swr-memo: ${this.hooks.name} timed out after ${timeout} ms of waiting for a slot`));
    this.waiting++;
    load.permit = permit;
    load.abort = abort;
    load.timer = new Timer(expire, timeout, load.waiters > 0);
    host.keepRequestAlive(load.outcome, () => load.ended || load.timer?.fireIfDue() || permit.checkDeadline());
  }

  private stopWaiting(load: Load): void {
    if (!load.permit) return;
    this.waiting--;
    load.timer?.cancel();
    load.permit = load.timer = load.abort = undefined;
  }

  private attempt(fn: LoadFunction, load: Load, permit: Permit, settle: Settle, retries: number): void {
    const { call } = load;
    const args = this.handsOutCopies ? call.copy() : call.args;
    const timeout = timeoutOf(this.settings, load.background);
    const { removals } = this;
    const drop = removals && ((value: unknown) => removals.dropped(call.key, value));
    let reading: unknown[] | undefined;
    load.isPrivate ||= !call.isLoadable();

    attempt(
      { fn, self: call.self, args, timeout, name: this.hooks.name, onLate: drop },
      load,
      (ok, result, aborted) => {
        permit.release(result);
        // Promise 3: nobody can tell whether the function read a changed argument, so its result is in doubt.
        const inDoubt = !aborted && args === call.given && !call.isIntact(reading);
        const isWanted = !load.ended && (load.waiters > 0 || !(load.fenced || load.isPrivate));
        const pause = ok || !isWanted ? undefined : this.pauseAfter(load, retries + 1, result);
        if (call.select) load.isPrivate ||= inDoubt || (this.judgesArguments() && !call.isIntact());
        else this.handsOutCopies ||= inDoubt;

        if (pause !== undefined) {
          load.timer = new Timer(() => this.run(load, settle, retries + 1, false), pause, load.waiters > 0);
          load.abort = () => settle(false, result);
        } else if (inDoubt && isWanted && !call.select) {
          if (ok) drop?.(result);
          this.run(load, settle, retries, false);
        } else settle(ok, result);
      },
    );
    // What the function does to its arguments before its first await is its own doing, and no cause for doubt.
    if (args === call.given) reading = call.read();
  }

  /** Whether the options make something of a result's arguments. */
  private judgesArguments(): boolean {
    const { tags, sizeOf, staleAfter, expireAfter, errorStaleAfter, errorExpireAfter, staleIfError } = this.settings;
    return [tags, sizeOf, staleAfter, expireAfter, errorStaleAfter, errorExpireAfter, staleIfError].some(
      (option) => typeof option === 'function',
    );
  }

  /** How long to pause before the next attempt, if there is to be one. */
  private pauseAfter(load: Load, attempts: number, error: unknown): number | undefined {
    const { count, delay, when } = this.settings.retry;
    if (attempts > count) return undefined;
    try {
      if (when && !when(error)) return undefined;
      if (typeof delay === 'function') return delay(attempts, error);
      return delay ?? Math.min(100 * 2 ** (attempts - 1), MAX_DEFAULT_DELAY);
    } catch (hookError) {
      this.hooks.failed('hook', hookError, load);
      return undefined;
    }
  }
}
