import { scanError } from '../protocol/errors.js';
import type { Operation, Reply } from '../protocol/operation.js';
import { Sleep } from '../sleep.js';

const PAUSE_BETWEEN_STEPS = 2;
const PAUSE_WHILE_ANOTHER_SCANS = 1000;

/** Deletes the records that `clear` has made void. It finds them with SCAN, a few hundred keys at a time. */
export class Reclaimer {
  private isRunning = false;
  private isWanted = false;

  constructor(
    private readonly send: (operation: Operation) => Promise<Reply>,
    private readonly canContinue: () => boolean,
    private readonly report: (error: Error) => void,
  ) {}

  /** Called for each reply that shows an unfinished scan. So any process continues a scan that another has left. */
  async start(): Promise<void> {
    this.isWanted = true;
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      for (let pause = PAUSE_BETWEEN_STEPS; this.isWanted; ) {
        await new Sleep().wait(pause, false);
        if (!this.canContinue()) break;
        this.isWanted = false;
        const { outcome, fields } = await this.send({ type: 'scan' });
        if (outcome === 'refused') this.report(scanError(fields[0]));
        const ids = (outcome === 'found' && fields[0].match(/\S+/g)) || [];
        await Promise.all(ids.map((id) => this.send({ type: 'deleteIfVoid', id })));
        pause = outcome ? PAUSE_BETWEEN_STEPS : PAUSE_WHILE_ANOTHER_SCANS;
      }
    } catch {
      // Redis is down. The first reply after the outage starts the scan again.
    }
    this.isRunning = false;
  }
}
