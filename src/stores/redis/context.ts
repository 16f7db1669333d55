import type { Serializer } from '../serializer.js';
import type { Client } from './clients/client.js';

/** The client and settings that all parts of one store share. */
export interface StoreContext {
  readonly client: Client;
  readonly prefix: string;
  /** The channel's name, without the number of the database that ends it. */
  readonly channel: string;
  readonly timeout: number;
  readonly lease: number;
  readonly serializer: Serializer;
  readonly partitions: number;
  /** True from the moment that `store.close()` is called. */
  closed: boolean;
  /** How far Redis's clock was ahead in the latest reply. A partition goes by it until it has a reply of its own. */
  clockOffset?: number;
}
