import type { Operation, Reply } from '../protocol/operation.js';
import { Sleep } from '../sleep.js';

const PAUSE_BETWEEN_STEPS = 2;
const PAUSE_WHEN_REFUSED = 1000;

/** Frees the records of ended epochs, in steps of a few hundred keys. */
export class Reclaimer {
  private isRunning = false;
  private isWanted = false;

  constructor(
    private readonly send: (operation: Operation) => Promise<Reply>,
    private readonly canContinue: () => boolean,
  ) {}

  /** Every reply from Redis says whether there is work left, so any process takes up what another has dropped. */
  async start(): Promise<void> {
    this.isWanted = true;
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      for (let sleep = PAUSE_BETWEEN_STEPS; this.isWanted; ) {
        await new Sleep().wait(sleep, false);
        if (!this.canContinue()) break;
        this.isWanted = false;
        const { outcome, fields } = await this.send({ type: 'scan' });
        await Promise.all((fields[0]?.match(/\S+/g) ?? []).map((id) => this.send({ type: 'deleteIfVoid', id })));
        sleep = outcome ? PAUSE_BETWEEN_STEPS : PAUSE_WHEN_REFUSED;
      }
    } catch {
      // The first reply after the outage starts it again.
    }
    this.isRunning = false;
  }
}
