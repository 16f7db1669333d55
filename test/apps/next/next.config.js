import { fileURLToPath } from 'node:url';

export default {
  // Unless both of these are off, next dev writes a file into this folder.
  agentRules: false,
  experimental: { agentUpgrade: false },
  turbopack: { root: fileURLToPath(new URL('..', import.meta.url)) },
};
