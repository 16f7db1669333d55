const LEAST_BACKGROUND_LIMIT = 30_000;

/** How long an attempt may take. Without the `timeout` option, only background work has a limit. */
export class Timeouts {
  /** It follows the longest successful attempt, so that a slow function is still refreshed. */
  private backgroundLimit = LEAST_BACKGROUND_LIMIT;

  constructor(private readonly timeout: number | undefined) {}

  of(background: boolean): number {
    return this.timeout ?? (background ? this.backgroundLimit : Infinity);
  }

  succeeded(duration: number): void {
    this.backgroundLimit = Math.max(this.backgroundLimit, duration * 2);
  }

  /** Whether a load that has no limit has run for longer than a background one may. It has then probably hung. */
  isOutlastedBy({ background, startedAt }: { background: boolean; startedAt: number }): boolean {
    return this.timeout === undefined && !background && Date.now() - startedAt >= this.backgroundLimit;
  }
}
