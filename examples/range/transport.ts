import { type Agent, type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { BodyError, formEscape, type Query, RangeException, StatusError } from './protocol.js';

const MAX_URL_BYTES = 4096;

/** Asks one server once, by GET or PUT as the server needs. Resolves with the body. */
export async function ask(
  agent: Agent,
  server: string,
  { route, expression }: Query,
  signal: AbortSignal,
): Promise<string> {
  const path = `http://${server}/range/${route}`;
  const escaped = formEscape(expression);
  const getUrl = `${path}?${escaped}`;

  async function exchange(put: boolean, mayChangeMethod: boolean): Promise<string> {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const headers = put ? { 'Content-Type': 'application/x-www-form-urlencoded' } : {};
      request(put ? path : getUrl, { method: put ? 'PUT' : 'GET', headers, agent, signal }, resolve)
        .on('error', reject)
        .end(put ? `query=${escaped}` : undefined);
    });
    // Drained whatever the status, so that the connection can be used again.
    const body = await buffer(response).catch((cause) => new BodyError('The reply was cut short', { cause }));
    const { statusCode = 0, statusMessage = '', headers } = response;

    if (mayChangeMethod && statusCode === (put ? 405 : 414)) return exchange(!put, false);
    if (statusCode !== 200) throw new StatusError(statusCode, statusMessage);
    if (headers.rangeexception !== undefined) throw new RangeException(`${headers.rangeexception}`);
    if (body instanceof BodyError) throw body;
    return body.toString();
  }

  return exchange(getUrl.length > MAX_URL_BYTES, true);
}
