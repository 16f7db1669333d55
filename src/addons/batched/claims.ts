import type { ClaimRequest, StoreLink } from '../../api/store.js';
import { defer } from '../../core/host/promises.js';

/** The claims that a store has yet to answer. Each may bring one more id to a batch. */
export class PendingClaims {
  private readonly pending = new Set<Promise<void>>();
  /** Is shared by the batches that ask before the next claim, since there may be one for each of many scopes. */
  private all: Promise<unknown> | undefined;

  /** Resolves when the store has answered the present claims. Returns `undefined` if there are none. */
  answered(): Promise<unknown> | undefined {
    if (!this.pending.size) return undefined;
    this.all ??= Promise.all(this.pending);
    return this.all;
  }

  /** Returns a link whose claims are counted here. */
  watch(link: StoreLink): StoreLink {
    return {
      claim: (request) => this.claim(link, request),
      write: (change, report) => link.write(change, report),
      close: () => link.close(),
    };
  }

  private async claim(link: StoreLink, request: ClaimRequest): ReturnType<StoreLink['claim']> {
    const { promise, resolve } = defer();
    const stopCounting = (): void => {
      this.pending.delete(promise);
      if (!this.pending.size) this.all = undefined;
      resolve();
    };
    this.pending.add(promise);
    this.all = undefined;
    try {
      return await link.claim({ ...request, onWait: stopCounting });
    } finally {
      stopCounting();
    }
  }
}
