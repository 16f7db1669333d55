import FakeTimers from '@sinonjs/fake-timers';

/** Puts the process on simulated time. Name `performance` in `more` for a subject that reads it. */
export const simulateTime = (...more) =>
  FakeTimers.install({ now: Date.now(), toFake: ['Date', 'setTimeout', 'clearTimeout', ...more] });
