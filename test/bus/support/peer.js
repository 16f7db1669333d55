/** Serves `methods` over a process's or thread's messages, and returns the methods of the other side. */
export function connectPeer(port, methods) {
  const send = (message) => (port.postMessage ? port.postMessage(message) : port.send(message, () => {}));
  const waiting = new Map();
  let count = 0;
  port.on('message', async ({ id, method, args, result, error }) => {
    if (method) {
      try {
        send({ id, result: await methods[method](...args) });
      } catch ({ message }) {
        send({ id, error: message });
      }
    } else if (id) {
      waiting.get(id)[error === undefined ? 'resolve' : 'reject'](error === undefined ? result : new Error(error));
      waiting.delete(id);
    }
  });
  const call = (method, ...args) =>
    new Promise((resolve, reject) => {
      waiting.set(++count, { resolve, reject });
      send({ id: count, method, args });
    });
  return new Proxy({}, { get: (_, method) => (method === 'then' ? undefined : call.bind(null, method)) });
}
