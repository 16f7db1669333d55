import { test } from 'vitest';
import { useFakeTime } from '../support/origin.js';
import { checkOutage, combinations, DAY, HOUR, MINUTE, SECOND } from '../support/outage.js';

useFakeTime();

const both = { failure: ['throws', 'hangs'], keepWarm: [false, true] };

test.each([
  ...combinations({ keys: [5000], staleAfter: [SECOND, HOUR, DAY], every: [MINUTE], length: [2 * HOUR], ...both }),
  ...combinations({
    keys: [2, 200],
    staleAfter: [20 * SECOND, 10 * MINUTE],
    every: [5 * SECOND],
    length: [2 * HOUR],
    ...both,
  }),
  ...combinations({ keys: [20], staleAfter: [HOUR, DAY], every: [MINUTE], length: [3 * DAY], ...both }),
])('an outage does not multiply the load, and is soon made up for: %j', { timeout: 300_000 }, checkOutage);
