import { generateKeyPair, SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { range, useFakeTime } from '../support/origin.js';
import { allRefreshing, CALLERS, MINUTE, setup, setupWarm, tally, together } from './support.js';

const ALL_SERVED = { 200: CALLERS };

useFakeTime();

test('a cold start takes one token and one key set', async () => {
  const { issuer, askTogether, reports } = await setup();
  expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { token: 1, jwks: 1 }]);
  expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, {}]);
  expect(reports).toEqual([]);
});

test.each([MINUTE, 60 * MINUTE])('a token of %d s is renewed halfway, and nobody waits', async (tokenSeconds) => {
  const { issuer, api, getToken, askTogether, pass, reports } = await setup({ tokenSeconds });
  await getToken();
  await pass(tokenSeconds * 1.75);
  expect(issuer.newRequests()).toEqual({ token: 4 });
  expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { jwks: 1 }]);
  expect([tally(api.answers), getToken.stats().misses, reports]).toEqual([ALL_SERVED, 1, []]);
});

describe('a revoked token', () => {
  test('is replaced by one load for all who get a 401', async () => {
    const { issuer, api, getToken, askTogether } = await setupWarm();
    api.revoke((await getToken()).value);
    issuer.holdUntil(allRefreshing(getToken));
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { token: 1 }]);
    expect(tally(api.answers.splice(0))).toEqual({ 401: CALLERS, 200: CALLERS });
    expect([await askTogether(), issuer.newRequests(), tally(api.answers)]).toEqual([ALL_SERVED, {}, ALL_SERVED]);
  });

  test('takes no second load for the 401s that arrive after the new token', async () => {
    const { issuer, api, getToken, askTogether } = await setupWarm();
    api.revoke((await getToken()).value);
    const { refresh } = getToken;
    let previous = Promise.resolve();
    getToken.refresh = () => {
      previous = previous.then(() => refresh());
      return previous;
    };
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { token: 1 }]);
  });

  test('costs one load for each cooldown if the API refuses every token', async () => {
    const { issuer, api, askTogether, pass } = await setupWarm();
    api.prices.status = 401;
    for (const [seconds, requests] of [
      [0, { token: 1 }],
      [4, {}],
      [1, { token: 1 }],
    ]) {
      await pass(seconds);
      expect([await askTogether(), issuer.newRequests()]).toEqual([{ 401: CALLERS }, requests]);
    }
  });
});

describe('rotated keys', () => {
  test('a new key is fetched once, and no request is refused', async () => {
    const { issuer, api, getToken, askTogether } = await setupWarm();
    issuer.addKey();
    await getToken.update();
    issuer.newRequests();
    issuer.holdUntil(allRefreshing(api.getKeys));
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { jwks: 1 }]);
    expect(tally(api.answers)).toEqual(ALL_SERVED);
  });

  test('a withdrawn key is refused by the first requests after a quiet spell, and the client recovers', async () => {
    const { issuer, api, askTogether, pass } = await setupWarm();
    issuer.replaceKeys();
    await pass(10 * MINUTE);
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { jwks: 1, token: 1 }]);
    expect(tally(api.answers)).toEqual({ 401: CALLERS, 200: CALLERS });
  });

  test('ids that the issuer never had cost one load for each cooldown', async () => {
    const { issuer, api, pass } = await setupWarm();
    const { privateKey } = await generateKeyPair('ES256');
    async function sendUnknown(index) {
      const token = await new SignJWT().setProtectedHeader({ alg: 'ES256', kid: `unknown ${index}` }).sign(privateKey);
      return fetch(api.url, { headers: { Authorization: `Bearer ${token}` } });
    }
    for (const [seconds, requests] of [
      [0, { jwks: 1 }],
      [29, {}],
      [1, { jwks: 1 }],
    ]) {
      await pass(seconds);
      expect([await together(sendUnknown), issuer.newRequests()]).toEqual([{ 401: CALLERS }, requests]);
    }
  });
});

describe('an issuer that is down', () => {
  test('holds up no request while a stale key set is being refreshed', async () => {
    const { issuer, askTogether, pass, idle } = await setupWarm();
    await pass(5 * MINUTE);
    issuer.setDown(true);
    const answers = askTogether();
    issuer.holdUntil(answers);
    expect(await answers).toEqual(ALL_SERVED);
    await idle();
    expect(issuer.newRequests()).toEqual({ jwks: 1 });
  });

  test('fails no request for 20 minutes, is asked seldom, and is found again without a call', async () => {
    const { issuer, api, getToken, askTogether, pass, idle, reports } = await setupWarm();
    const old = await getToken();
    issuer.setDown(true);
    await pass(29 * MINUTE);
    for (const _ of range(4)) {
      await pass(5 * MINUTE);
      expect(await askTogether()).toEqual(ALL_SERVED);
      await idle();
    }
    // The pause between tries doubles. Only calls refresh the key set, and its first failure starts no pause.
    const { token, jwks } = issuer.newRequests();
    expect(token).toBeGreaterThanOrEqual(10);
    expect(token).toBeLessThanOrEqual(20);
    expect(jwks).toBeOneOf([4, 5]);
    expect([reports.length, getToken.stats().failing, api.getKeys.stats().failing]).toEqual([token + jwks, 1, 1]);

    issuer.setDown(false);
    await pass(20 * MINUTE);
    expect(issuer.newRequests()).toEqual({ token: 1 });
    expect(getToken.peek().value).not.toEqual(old);
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { jwks: 1 }]);
    expect([getToken.stats().failing, api.getKeys.stats().failing]).toEqual([0, 0]);
  });

  test('fails the requests once the token is in its margin, and none goes out with that token', async () => {
    const { issuer, api, askTogether, pass } = await setup({ tokenSeconds: MINUTE });
    await askTogether();
    issuer.setDown(true);
    await pass(55);
    issuer.newRequests();
    api.answers.length = 0;
    expect([await askTogether(), issuer.newRequests(), api.answers]).toEqual([{ rejected: CALLERS }, { token: 1 }, []]);

    issuer.setDown(false);
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { token: 1 }]);
  });

  test('cannot replace a revoked token, and is asked again only as backoff allows', async () => {
    const { issuer, api, getToken, askTogether, pass, idle } = await setupWarm();
    api.revoke((await getToken()).value);
    issuer.setDown(true);
    issuer.holdUntil(allRefreshing(getToken));
    expect([await askTogether(), issuer.newRequests()]).toEqual([{ rejected: CALLERS }, { token: 1 }]);
    // The token is stale now, so an ordinary call tries once more.
    await getToken().then(idle);
    expect([await askTogether(), issuer.newRequests()]).toEqual([{ 401: CALLERS }, { token: 1 }]);

    issuer.setDown(false);
    await pass(5);
    expect([await askTogether(), issuer.newRequests()]).toEqual([ALL_SERVED, { token: 1 }]);
  });
});
