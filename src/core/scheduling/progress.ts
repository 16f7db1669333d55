import { type Deferred, defer } from '../host/promises.js';

/** Lets `idle()` sleep until a load ends or leaves the queue. */
export class Progress {
  private awaited: Deferred | undefined;

  next(): Promise<void> {
    this.awaited ??= defer();
    return this.awaited.promise;
  }

  made(): void {
    this.awaited?.resolve();
    this.awaited = undefined;
  }
}
