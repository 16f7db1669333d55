import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Stands between one process and the test's Postgres, so that its connections can be cut or silenced. */
export async function startProxy(postgresPort) {
  const links = new Set();
  const proxy = { isRefusing: false, isSwallowing: false, sent: '' };
  const server = createServer({ noDelay: true }, (near) => {
    if (proxy.isRefusing) return near.destroy();
    const far = connect({ port: postgresPort, host: '127.0.0.1', noDelay: true });
    const link = { sockets: [near, far], listens: false, isSilent: proxy.isSwallowing };
    links.add(link);
    near.on('data', (chunk) => {
      link.listens ||= /listen "/i.test(chunk);
      proxy.sent = (proxy.sent + chunk).slice(-100_000);
    });
    for (const [from, to] of [link.sockets, [far, near]]) {
      from.on('data', (chunk) => link.isSilent || to.write(chunk));
      from.on('error', () => {}).on('close', () => link.isSilent || cut(link));
    }
  });
  function cut(link) {
    links.delete(link);
    for (const socket of link.sockets) socket.destroy();
  }
  const chosen = (which) => [...links].filter(({ listens }) => which === 'all' || listens === (which === 'listener'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(proxy, {
    port: server.address().port,
    /** `which` is 'listener', 'pool' or 'all'. */
    cut: (which) => chosen(which).forEach(cut),
    /** Nothing passes any more, not even the end of the connection. */
    silence(which) {
      for (const link of chosen(which)) link.isSilent = true;
    },
    stop() {
      proxy.cut('all');
      server.close();
    },
  });
}
