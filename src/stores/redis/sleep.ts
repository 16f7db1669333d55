import { Timer } from '../../core/host/timer.js';

/** A sleep that can be interrupted, even before it has begun. Once it has been, every wait ends at once. */
export class Sleep {
  isInterrupted = false;
  private wake: (() => void) | undefined = undefined;

  async wait(delay: number, holdsProcess: boolean): Promise<void> {
    if (this.isInterrupted) return;
    const timer = new Timer(() => this.wake?.(), delay, holdsProcess);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    timer.cancel();
  }

  interrupt(): void {
    this.isInterrupted = true;
    this.wake?.();
  }
}
