import { runRecipe } from '../apps/run-recipe.js';
import { CREDENTIALS } from './issuer.js';

/** A client that caches its token, and replaces it after a 401, by the manual's recipes. */
export async function createClient(swr, issuer) {
  async function fetchToken() {
    const body = new URLSearchParams({ ...CREDENTIALS, grant_type: 'client_credentials' });
    const response = await fetch(`${issuer}/token`, { method: 'POST', body });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    const token = await response.json();
    return { value: token.access_token, expiresIn: token.expires_in };
  }
  const getToken = await runRecipe('A token with its own expiry', 'getToken', { swr, fetchToken });
  const fetchWithToken = await runRecipe('A new token after a 401', 'fetchWithToken', { getToken });
  return { getToken, fetchWithToken };
}
