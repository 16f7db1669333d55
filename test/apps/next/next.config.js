import { fileURLToPath } from 'node:url';

// Without agentRules: false, next dev writes a file into this folder.
export default { agentRules: false, turbopack: { root: fileURLToPath(new URL('..', import.meta.url)) } };
