import { text } from 'node:stream/consumers';
import { serve } from './tools.js';

/** Pages are short, so that a listing has to follow the cursor. */
function listPage(items, searchParams) {
  const names = [...items.keys()].filter(
    (name) => items.get(name).value && name.startsWith(searchParams.get('prefix')),
  );
  const start = Number(searchParams.get('cursor'));
  const keys = names.slice(start, start + 2).map((name) => ({ name }));
  return start + 2 < names.length
    ? { keys, list_complete: false, cursor: `${start + 2}` }
    : { keys, list_complete: true };
}

/** The service behind workerd's KV binding, with the limits that Cloudflare documents. */
export async function serveKv() {
  const items = new Map();
  const refusals = [];
  const service = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://kv');
    const key = decodeURIComponent(pathname.slice(1));
    const item = items.get(key);
    if (request.method === 'GET' && !key) return response.end(JSON.stringify(listPage(items, searchParams)));
    if (request.method === 'GET') return response.writeHead(item?.value ? 200 : 404).end(item?.value);
    const ttl = Number(searchParams.get('expiration_ttl') ?? Infinity);
    const refusal = ttl < 60 || Buffer.byteLength(key) > 512 ? 400 : Date.now() - item?.writtenAt < 1000 && 429;
    if (refusal) refusals.push(refusal);
    else items.set(key, { value: await text(request), ttl, writtenAt: Date.now() });
    response.writeHead(refusal || 200).end();
  });
  return { ...service, items, refusals };
}
