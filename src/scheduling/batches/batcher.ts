import type { ClaimRequest, StoreLink } from '../../api/store.js';
import type { Task } from '../../attempts/attempt.js';
import type { Gate, Permit, Start } from '../../attempts/gate.js';
import type { LoadFunction } from '../../attempts/signal.js';
import { host } from '../../host/host.js';
import { defer } from '../../host/promises.js';
import { after } from './after.js';
import { Batch } from './batch.js';
import type { Matching } from './request.js';

/** The longest that a batch waits for a store's answers about other ids. */
const CLAIM_PATIENCE = 250;

interface BatchSettings {
  readonly by: Matching['by'];
  readonly size: number;
  readonly wait: number;
}

/**
 * The gate of a batched wrapper. It decides when a batch leaves, which is the one subtle step.
 *
 * An attempt joins the open batch of its lane. Refreshes have a lane of their own, since they have already gathered
 * under one slot of `concurrency`, and since callers go first at `maxLoads`. A batch is ready
 *
 * - at once, when it is full; or
 * - when its wait is over, and the store has answered the claims that were out at that moment. Ids that were asked for
 *   together come back from a store one by one, and would otherwise leave one by one. A claim that waits for another
 *   process's load does not count: that process may be holding its own batch back for ours.
 *
 * A batch that is ready asks for one slot of `maxLoads`, and takes further ids while it waits for that. Only then do its
 * attempts begin, so that no id's timeout runs before its load does.
 */
export class Batcher implements Gate<Task> {
  private readonly matching: Matching;
  private readonly open: Record<'callers' | 'refreshes', Batch | undefined> = {
    callers: undefined,
    refreshes: undefined,
  };
  private readonly claims = new Set<Promise<void>>();

  constructor(
    private readonly load: LoadFunction,
    private readonly settings: BatchSettings,
    private readonly gate: Gate<Task>,
    keyOf?: Matching['keyOf'],
  ) {
    this.matching = { by: settings.by, keyOf };
  }

  enter(task: Task, start: Start): Permit {
    const lane = task.waiters ? 'callers' : 'refreshes';
    const batch = this.open[lane] ?? this.openBatch(lane);
    const permit = batch.add(task, start);
    if (batch.size >= this.settings.size) {
      this.open[lane] = undefined;
      batch.becomeReady();
    }
    return permit;
  }

  watchClaims(link: StoreLink): StoreLink {
    return {
      claim: (request) => this.claim(link, request),
      write: (change, report) => link.write(change, report),
      close: () => link.close(),
    };
  }

  private async claim(link: StoreLink, request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const { promise, resolve } = defer();
    const onWait = (): void => {
      this.claims.delete(promise);
      resolve();
    };
    this.claims.add(promise);
    try {
      return await link.claim({ ...request, onWait });
    } finally {
      onWait();
    }
  }

  private openBatch(lane: 'callers' | 'refreshes'): Batch {
    const wait = lane === 'callers' ? this.settings.wait : host.wakeTime;
    let stopWaiting = after(wait, () => awaitClaims(), true);
    const batch = new Batch(this.load, this.matching, this.gate, Date.now() + wait + CLAIM_PATIENCE, () => {
      stopWaiting();
      if (this.open[lane] === batch) this.open[lane] = undefined;
    });

    const awaitClaims = (): void => {
      const becomeReady = (): void => batch.becomeReady();
      if (this.claims.size) {
        stopWaiting = after(CLAIM_PATIENCE, becomeReady, true);
        // The last answer has yet to reach this gate.
        Promise.all(this.claims).then(() => after(0, becomeReady, true));
      } else becomeReady();
    };
    this.open[lane] = batch;
    return batch;
  }
}
