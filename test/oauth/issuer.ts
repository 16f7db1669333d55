import { generateKeyPairSync, randomUUID } from 'node:crypto';
import Provider from 'oidc-provider';
import { listen } from './listen.js';

export const AUDIENCE = 'urn:example:prices';
export const CREDENTIALS = { client_id: 'shop', client_secret: 'only for this test' };

function createKey() {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return { ...privateKey.export({ format: 'jwk' }), kid: randomUUID(), alg: 'ES256' };
}

/** Signed tokens and a fixed client need no storage. */
class NoStorage {
  async find() {}
  async upsert() {}
}

/** It publishes all of `keys`, and signs with the first. */
function createProvider(url, keys, tokenSeconds) {
  const resource = { scope: '', accessTokenFormat: 'jwt', jwt: { sign: { alg: 'ES256', kid: keys[0].kid } } };
  return new Provider(url, {
    adapter: NoStorage,
    jwks: { keys },
    cookies: { keys: [randomUUID()] },
    clients: [{ ...CREDENTIALS, grant_types: ['client_credentials'], response_types: [] }],
    clientDefaults: { id_token_signed_response_alg: 'ES256', token_endpoint_auth_method: 'client_secret_post' },
    ttl: { ClientCredentials: tokenSeconds },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: { defaultResource: () => AUDIENCE, getResourceServerInfo: () => resource },
    },
  }).callback();
}

/** The OAuth server. */
export async function startIssuer(tokenSeconds) {
  let keys;
  let provider;
  let held;
  let isDown = false;
  let requests = {};

  const { url, stop } = await listen(async (request, response) => {
    const endpoint = request.url.slice(1);
    requests[endpoint] = (requests[endpoint] ?? 0) + 1;
    await held;
    if (isDown) request.socket.destroy();
    else provider(request, response);
  });

  function useKeys(next) {
    keys = next;
    provider = createProvider(url, keys, tokenSeconds);
  }
  useKeys([createKey()]);

  return {
    url,
    stop,
    addKey: () => useKeys([createKey(), ...keys]),
    replaceKeys: () => useKeys([createKey()]),
    /** While it is down, it drops every connection. It keeps its port, and so can count them. */
    setDown(value) {
      isDown = value;
    },
    /** No request is answered before `promise` has resolved. */
    holdUntil(promise) {
      held = promise;
    },
    /** How many requests each endpoint has had since the last look. */
    newRequests() {
      const counted = requests;
      requests = {};
      return counted;
    },
  };
}
