import type { Client } from '../clients/client.js';

/** Shows whether a connection is moving, since a command may stand behind those of other names, or of the application. */
export class ConnectionProgress {
  private readonly replies = new Map<string, number>();

  constructor(private readonly client: Client) {}

  replied(slot: number): void {
    const connection = this.client.connectionFor(slot);
    this.replies.set(connection, (this.replies.get(connection) ?? 0) + 1);
  }

  progress(slot: number): number {
    return (this.replies.get(this.client.connectionFor(slot)) ?? 0) + this.client.bytesRead(slot);
  }
}
