import type { Serializer } from '../serializer.js';
import type { Backend } from './backend.js';
import type { OperationQueue } from './operation-queue.js';

/** What the parts of one store share. */
export interface KvContext {
  readonly backend: Backend;
  readonly queue: OperationQueue;
  readonly prefix: string;
  readonly timeout: number;
  readonly concurrency: number;
  readonly serializer: Serializer;
}
