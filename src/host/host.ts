import { type Deferred, defer, ignore, inThisContext } from './promises.js';
import { Timer } from './timer.js';

/** What differs between a process, where work outlives its caller, and workerd, where it dies with its request. */
export interface Host {
  /** How long work can wait for its turn before it must be taken for dead. */
  readonly patience: number;
  /** How long it may take until all who wait for one promise have gone on. */
  readonly wakeTime: number;
  /** Has `action` run soon, and where the host allows it outside the async context of this call. */
  detach(action: () => void): void;
  /** Returns a trigger for `action`. Where the host allows it, the action runs in the async context of this call. */
  bindContext(action: () => void): () => void;
  /** Hands work to `keeper` if it would otherwise die with its request, and leave other requests waiting. */
  protect<Subject>(work: Promise<unknown>, keeper: Keeper<Subject>, subject?: Subject): void;
  /**
   * Keeps the present request from being ended as hung while it waits for `work`. Meanwhile it calls `check` now and
   * then, to stand in for the timers of other requests.
   */
  keepRequestAlive(work: Promise<unknown>, check?: () => void): void;
  /**
   * Waits for work that never rejects, and that another request may have begun. If the host says that it has died,
   * or stays silent for `limit` milliseconds, the result is that of `giveUp`.
   */
  follow<Result>(work: Promise<Result>, limit: number, giveUp: (dead: boolean) => Result): Promise<Result>;
}

interface Keeper<Subject> {
  waitUntil(work: Promise<unknown>, subject?: Subject): void;
}

const CHECK_EVERY = 100;

const detached: (() => void)[] = [];
let nextDetached: Deferred;

// A timer inherits the async context in which it is made, and this chain never leaves that of the import.
function awaitDetached(): void {
  nextDetached = defer();
  nextDetached.promise.then(() => {
    awaitDetached();
    for (const action of detached.splice(0)) action();
  });
}
awaitDetached();

const processHost: Host = {
  patience: Infinity,
  wakeTime: 0,
  detach(action) {
    detached.push(action);
    nextDetached.resolve();
  },
  bindContext: inThisContext,
  protect: ignore,
  keepRequestAlive: ignore,
  follow: (work) => work,
};

const requestHost: Host = {
  patience: 30_000,
  // Each goes on in its own request.
  wakeTime: 10,
  // A loop would die with the first request that woke it.
  detach: (action) => action(),
  // A promise of a request that has ended would never run the action.
  bindContext: (action) => action,
  protect: (work, keeper, subject) => keeper.waitUntil(work, subject),
  keepRequestAlive(work, check) {
    const endAt = Date.now() + this.patience;
    const tick = (): void => {
      if (Date.now() < endAt) timer = new Timer(tick, CHECK_EVERY, false);
      check?.();
    };
    let timer = new Timer(tick, check ? CHECK_EVERY : this.patience, false);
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
