import { once } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';

const PATH = '/admin/caches';

/** Each mounts the inspector as the manual says, and gives a listener for `node:http`. */
export const FRAMEWORKS = {
  Express: (inspector) => express().use(PATH, inspector.handle),
  async Fastify(inspector) {
    const app = Fastify();
    app.get(PATH, (request, reply) => inspector.handle(request.raw, reply.hijack().raw));
    await app.ready();
    return app.routing;
  },
  Hono: (inspector) => getRequestListener(new Hono().get(PATH, (c) => inspector.fetch(c.req.raw)).fetch),
};

export async function mount(framework, inspector) {
  const server = createServer(await FRAMEWORKS[framework](inspector));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}${PATH}`, stop: () => server.close().closeAllConnections() };
}
