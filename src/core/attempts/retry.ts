import type { Core } from '../core.js';
import type { Flight } from '../flights/flight.js';
import { host } from '../host/host.js';
import { Timer } from '../host/timer.js';
import type { Subject } from '../reports/reporter.js';
import { type ArgumentChange, ArgumentWatch, type CopyPolicy } from './arguments.js';
import { attempt } from './attempt.js';
import type { Gate, Permit } from './gate.js';
import type { LoadFunction } from './signal.js';
import { TimeoutError } from './timeout-error.js';
import { timeLimit } from './timeouts.js';

const MAX_DEFAULT_DELAY = 30_000;

/** What a wrapper's attempts share. */
export interface Attempts extends CopyPolicy {
  readonly fn: LoadFunction;
  /** `derived` puts its own in front. */
  gate: Gate;
  /** How many loads wait at the gate. */
  waiting: number;
  /** How long the longest successful attempt took. */
  longest: number;
}

/** The value or the error with which a load's last attempt ended. */
export interface LoadResult {
  readonly ok: boolean;
  readonly result: unknown;
  /** For an error: the function has resolved with it, and `isFailure` has named it. */
  readonly isResolved?: boolean | undefined;
  readonly change?: ArgumentChange | undefined;
  /** When its lifetimes begin. */
  readonly endedAt?: number;
}

type Settle = (result: LoadResult) => void;

/** One load on its way through its attempts. */
interface Run {
  readonly load: Flight;
  readonly settle: Settle;
  readonly watch: ArgumentWatch;
  /** A repeat for changed arguments does not count as a retry. */
  retries: number;
  /** Begins the next retry. Another call may fire this load's timers, and the retry must not run in its context. */
  retry?: () => void;
}

/**
 * Runs the function for a load, as often as `retry` allows, and calls `settle` once. The steps are `enter`, `start` and
 * `finish`, which may lead back to `enter`. They are joined by callbacks, for the reason given at `attempt`.
 */
export function runAttempts(core: Core, load: Flight, settle: Settle): void {
  enter(core, { load, settle, watch: new ArgumentWatch(load.call, core.attempts), retries: 0 });
}

/** For a closed wrapper: one run, with no gate, no limit and no retry. It throws if the function does. */
export function runOnce(core: Core, subject: Subject, self: unknown): Promise<LoadResult> {
  return Promise.resolve(core.attempts.fn.apply(self, subject.args)).then(
    (result) => (isFailure(core, subject, result) ? { ok: false, result, isResolved: true } : { ok: true, result }),
    (result) => ({ ok: false, result }),
  );
}

function enter(core: Core, run: Run): void {
  const { load } = run;
  load.timer = load.abort = undefined;
  const permit = core.attempts.gate.enter(load, (granted, fn = core.attempts.fn) => start(core, run, granted, fn));
  if (permit) wait(core, run, permit);
}

function start(core: Core, run: Run, permit: Permit, fn: LoadFunction): ArgumentWatch | undefined {
  const { load, watch } = run;
  const { name, counts, removals } = core.reporter;
  stopWaiting(core, load);
  const args = watch.begin();
  if (args === 'refused') {
    permit.release();
    const message = `swr-memo: ${name}: the arguments changed before the load could start, or key is not pure; pass a new object to each call`;
    run.settle({ ok: false, result: new TypeError(message), change: args });
    return undefined;
  }

  if (!load.attempts++) {
    counts.loads++;
    if (load.background) counts.refreshes++;
  }
  if (run.retries < core.settings.retry.count) run.retry = host.bindContext(() => load.ended || enter(core, run));
  const timeout = timeLimit(core, load.background);
  const startedAt = Date.now();
  const onLate = removals && ((value: unknown) => isFailure(core, load, value) || removals.dropped(load.key, value));
  attempt({ fn, self: load.call.self, args, timeout, name, onLate }, load, (ok, result, isAborted) => {
    permit.release(result);
    const change = watch.end(isAborted);
    const isResolved = ok && isFailure(core, load, result);
    // A frozen host runs no timer, so a result can arrive long after its limit. It may be as old as that limit.
    const endedAt = Math.min(Date.now(), startedAt + timeout);
    const took = endedAt - startedAt;
    const isTypical = ok && !isResolved && took < timeout && !load.reads?.hasMetHang;
    if (isTypical) core.attempts.longest = Math.max(core.attempts.longest, took);
    finish(core, run, { ok: ok && !isResolved, result, isResolved, change, endedAt });
  });
  watch.started();
  return watch;
}

/** If the option fails, the value counts as a failure. The callers still get it, and a good value stays. */
function isFailure(core: Core, load: Subject, value: unknown): boolean {
  try {
    return core.settings.isFailure?.(value, ...load.args) ?? false;
  } catch (error) {
    core.reporter.unkept(error, load);
    return true;
  }
}

function finish(core: Core, run: Run, last: LoadResult): void {
  const { load } = run;
  const { ok, result, change } = last;
  const isWanted = !load.ended && (load.waiters > 0 || load.mayStore);
  const mayGoOn = isWanted && (!change || run.watch.mayRun());
  const pause = mayGoOn && !ok ? pauseAfter(core, load, run.retries + 1, result) : undefined;
  if (pause !== undefined) {
    run.retries++;
    load.timer = new Timer(run.retry as () => void, pause, load.waiters > 0);
    load.abort = () => run.settle(last);
  } else if (mayGoOn && change === 'repeatable') {
    if (ok) core.reporter.removals?.dropped(load.key, result);
    enter(core, run);
  } else run.settle(last);
}

function wait(core: Core, { load, settle }: Run, permit: Permit): void {
  const timeout = timeLimit(core, load.background);
  const abort = (reason: unknown): void => {
    stopWaiting(core, load);
    permit.release();
    settle({ ok: false, result: reason });
  };
  const expire = (): void =>
    abort(new TimeoutError(`swr-memo: ${core.reporter.name} timed out after ${timeout} ms of waiting for a slot`));
  core.attempts.waiting++;
  load.permit = permit;
  load.abort = abort;
  load.timer = new Timer(expire, timeout, load.waiters > 0);
  host.keepRequestAlive(load.outcome, () => load.ended || load.timer?.fireIfDue() || permit.checkDeadline());
}

function stopWaiting(core: Core, load: Flight): void {
  if (!load.permit) return;
  core.attempts.waiting--;
  load.timer?.cancel();
  load.permit = load.timer = load.abort = undefined;
}

/** How long to pause before the next attempt, if there is to be one. */
function pauseAfter(core: Core, load: Flight, attempts: number, error: unknown): number | undefined {
  const { count, delay, when } = core.settings.retry;
  if (attempts > count) return undefined;
  try {
    if (when && !when(error)) return undefined;
    if (typeof delay === 'function') return delay(attempts, error);
    return delay ?? Math.min(100 * 2 ** (attempts - 1), MAX_DEFAULT_DELAY);
  } catch (hookError) {
    core.reporter.failed('hook', hookError, load);
    return undefined;
  }
}
