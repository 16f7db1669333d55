import type { Server } from 'node:http';
import { RangeException } from './protocol.js';
import { serveRange } from './serve.js';

/** A range server to try the proxy on. It knows `%web`, `%db` and `%version`, and lists of them with commas. */
export function createSampleServer(): Server {
  const clusters = new Map([
    ['%web', ['web1', 'web2', 'web3']],
    ['%db', ['db1', 'db2']],
    ['%version', [`${Math.floor(Date.now() / 1000)}`]],
  ]);

  function expand(term: string): string[] {
    const names = term.startsWith('%') ? clusters.get(term) : [term];
    if (!names) throw new RangeException(`no such cluster: ${term}`);
    return names;
  }

  return serveRange(({ route, expression }) => {
    const names = expression.split(',').flatMap((term) => (term.trim() ? expand(term.trim()) : []));
    return { body: route === 'list' ? names.map((name) => `${name}\n`).join('') : names.join(',') };
  });
}
