import { decodeJwt, errors, importJWK, jwtVerify } from 'jose';
import { runRecipe } from '../apps/run-recipe.js';
import { AUDIENCE } from './issuer.js';
import { listen } from './listen.js';

/** An API that checks each token against the issuer's key set, which it caches by the manual's recipe. */
export async function startApi(swr, issuer) {
  async function fetchKeys() {
    const response = await fetch(`${issuer}/jwks`);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    const { keys } = await response.json();
    return new Map(await Promise.all(keys.map(async (key) => [key.kid, await importJWK(key)])));
  }
  const [getKeys, findKey] = await runRecipe('An unknown key id', '[getKeys, findKey]', { swr, fetchKeys });

  async function keyFor({ kid }) {
    const key = await findKey(kid);
    if (!key) throw new errors.JWKSNoMatchingKey();
    return key;
  }

  // The issuer keeps no record of a signed token, so it is the API that has to know of a revocation.
  const revoked = new Set();
  const prices = { status: 200, body: [1] };
  const answers = [];

  async function answer(token) {
    try {
      const { payload } = await jwtVerify(token, keyFor, { issuer, audience: AUDIENCE, algorithms: ['ES256'] });
      return revoked.has(payload.jti) ? { status: 401, body: 'revoked' } : prices;
    } catch (error) {
      return error instanceof errors.JOSEError ? { status: 401, body: error.code } : { status: 503, body: 'no keys' };
    }
  }

  const { url, stop } = await listen(async ({ headers }, response) => {
    const { status, body } = await answer(headers.authorization.replace('Bearer ', ''));
    answers.push(status);
    response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
  });

  return {
    url,
    stop,
    getKeys,
    /** What a caller with a good token gets. */
    prices,
    /** The status of each answer so far. */
    answers,
    revoke: (token) => revoked.add(decodeJwt(token).jti),
  };
}
