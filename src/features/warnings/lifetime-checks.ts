import type { Settings } from '../../core/options/settings.js';
import type { Reporter } from '../../core/reports/reporter.js';

const DAY = 86_400_000;

/**
 * The present in seconds, read as milliseconds, is about three weeks. A real duration is told from it by being whole
 * minutes, or by not being near. A date in January 1970 is never meant, unless it is the very first.
 */
function isInSeconds(lifetime: number | Date): boolean {
  const distance = Math.abs(+lifetime * 1000 - Date.now());
  // A fake clock may stand near 0, where any small number would match.
  if (+lifetime < 7 * DAY) return false;
  return typeof lifetime === 'number' ? distance < 30 * DAY && lifetime % 60_000 !== 0 : distance < 3650 * DAY;
}

/** Makes each lifetime function warn if it returns an epoch time in seconds, such as the `exp` of a JWT. */
export function watchLifetimes(settings: Settings, reporter: Reporter): void {
  for (const name of ['staleAfter', 'expireAfter', 'errorStaleAfter', 'errorExpireAfter'] as const) {
    const compute = settings[name];
    if (typeof compute !== 'function') continue;
    settings[name] = (...args) => {
      const lifetime = compute(...args);
      if (isInSeconds(lifetime)) {
        reporter.warn('seconds', `${name} seems to return a time in seconds; return new Date(seconds * 1000)`);
      }
      return lifetime;
    };
  }
}
