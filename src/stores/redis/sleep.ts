import { Timer } from '../../host/timer.js';

/** A pause that can be cut short, even before it has begun. */
export class Sleep {
  private isOver = false;
  private wake: (() => void) | undefined = undefined;

  async wait(delay: number, holdsProcess: boolean): Promise<void> {
    if (this.isOver) return;
    const timer = new Timer(() => this.end(), delay, holdsProcess);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    timer.cancel();
  }

  end(): void {
    this.isOver = true;
    this.wake?.();
  }
}
