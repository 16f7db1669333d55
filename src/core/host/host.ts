import { type Deferred, defer, ignore, inThisContext } from './promises.js';
import { Timer } from './timer.js';

/**
 * What differs between runtimes. In a process, work outlives its caller. In workerd, the runtime of Cloudflare Workers,
 * timers and promises die with the request that made them.
 */
export interface Host {
  /** After this many milliseconds, work that another request began is presumed dead. It is `Infinity` in a process. */
  readonly presumedDeadAfter: number;
  /** How many milliseconds it may take until everyone who waits for one promise has resumed. */
  readonly wakeTime: number;
  /** Runs `action` soon. Where the host allows it, the action runs outside the async context of this call. */
  detach(action: () => void): void;
  /** Returns a trigger for `action`. Where the host allows it, the action runs in the async context of this call. */
  bindContext(action: () => void): () => void;
  /**
   * In workerd, hands the work to the user's `waitUntil`, so that it finishes for the other requests that wait for it.
   */
  outliveRequest<Subject>(work: Promise<unknown>, reporter: WaitUntil<Subject>, subject?: Subject): void;
  /**
   * workerd ends a request that only waits for another request's promise. This keeps a timer running until `work` is
   * done, which prevents that. Meanwhile it calls `check` now and then, in place of other requests' timers that may
   * have died.
   */
  keepRequestAlive(work: Promise<unknown>, check?: () => void): void;
  /**
   * Waits for work that another request may have begun. The work must never reject. If workerd says that it has died,
   * or it takes over `limit` milliseconds, the result of `giveUp` is returned instead.
   */
  follow<Result>(work: Promise<Result>, limit: number, giveUp: (dead: boolean) => Result): Promise<Result>;
}

interface WaitUntil<Subject> {
  waitUntil(work: Promise<unknown>, subject?: Subject): void;
}

const CHECK_EVERY = 100;

const detached: (() => void)[] = [];
let nextDetached: Deferred;

// A timer keeps alive the async context in which it was set. This chain of promises begins at import and stays in that
// context, so the timers of its actions hold no request.
function awaitDetached(): void {
  nextDetached = defer();
  nextDetached.promise.then(() => {
    awaitDetached();
    for (const action of detached.splice(0)) action();
  });
}
awaitDetached();

const processHost: Host = {
  presumedDeadAfter: Infinity,
  wakeTime: 0,
  detach(action) {
    detached.push(action);
    nextDetached.resolve();
  },
  bindContext: inThisContext,
  outliveRequest: ignore,
  keepRequestAlive: ignore,
  follow: (work) => work,
};

const requestHost: Host = {
  presumedDeadAfter: 30_000,
  // Each waiter resumes in its own request, and not in the same turn.
  wakeTime: 10,
  // The chain of promises above would die with the first request that used it.
  detach: (action) => action(),
  // A promise of a request that has ended would never run the action.
  bindContext: (action) => action,
  outliveRequest: (work, reporter, subject) => reporter.waitUntil(work, subject),
  keepRequestAlive(work, check) {
    const endAt = Date.now() + this.presumedDeadAfter;
    const tick = (): void => {
      if (Date.now() < endAt) timer = new Timer(tick, CHECK_EVERY, false);
      check?.();
    };
    let timer = new Timer(tick, check ? CHECK_EVERY : this.presumedDeadAfter, false);
    work.then(() => timer.cancel());
  },
  follow: (work, limit, giveUp) =>
    new Promise((resolve) => {
      const timer = new Timer(() => resolve(giveUp(false)), limit, true);
      work.then(resolve, () => resolve(giveUp(true))).then(() => timer.cancel());
    }),
};

const { navigator } = globalThis as { navigator?: { userAgent?: string } };

export const host: Host = navigator?.userAgent === 'Cloudflare-Workers' ? requestHost : processHost;
