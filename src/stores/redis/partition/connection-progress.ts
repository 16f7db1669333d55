import type { Client } from '../clients/client.js';

/**
 * Counts what each connection receives. A command may be queued behind those of other names or of the application, so
 * it times out only when its whole connection is silent.
 */
export class ConnectionProgress {
  private readonly replies = new Map<string, number>();

  constructor(private readonly client: Client) {}

  replied(slot: number): void {
    const connection = this.client.connectionFor(slot);
    this.replies.set(connection, (this.replies.get(connection) ?? 0) + 1);
  }

  /** A number that grows whenever the slot's connection receives something. */
  progress(slot: number): number {
    return (this.replies.get(this.client.connectionFor(slot)) ?? 0) + this.client.bytesRead(slot);
  }
}
