import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, inject, onTestFinished, test } from 'vitest';
import { bundle, serve } from './tools.js';

const { scratch, app } = inject('packed');

test('two tabs of Chromium invalidate each other, and each keeps the rest', async () => {
  const page = `<script type="module">${bundle(app, 'bus-page.js')}</script>`;
  const result = await new Promise((resolve, reject) => {
    serve((request, response) => {
      if (request.method === 'POST') resolve(json(request));
      response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(page);
    }).then(({ address, stop }) => {
      const flags = 'headless disable-gpu disable-quic no-first-run disable-sync disable-popup-blocking'.split(' ');
      flags.push('disable-background-networking', 'disable-component-update', `user-data-dir=${join(scratch, 'tabs')}`);
      flags.push('host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1');
      if (process.getuid?.() === 0) flags.push('no-sandbox');
      const args = [...flags.map((flag) => `--${flag}`), `http://${address}/`];
      const browser = spawn(process.env.CHROMIUM ?? 'chromium', args, { stdio: 'ignore' }).on('error', reject);
      onTestFinished(async () => {
        stop();
        if (browser.kill()) await once(browser, 'exit');
      });
    });
  });
  expect(result).toEqual({ first: ['set', 4, 3], second: [4, 2, 3] });
});
