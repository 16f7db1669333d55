import { serve } from '../packed/tools.js';

/** Serves on loopback. No connection is kept, since an idle one would close by the real clock. */
export async function listen(handler) {
  const { address, stop } = await serve((request, response) => {
    response.setHeader('Connection', 'close');
    handler(request, response);
  });
  return { url: `http://${address}`, stop };
}
