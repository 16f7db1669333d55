import { hasRedis } from './server.js';

export default function requireRedis() {
  if (hasRedis) return;
  const advice = 'redis-server is not on PATH. Install it with `apt-get install redis-server` or `brew install redis`.';
  if (process.env.CI === 'true') throw new Error(advice);
  console.warn(`Skipping the Redis tests: ${advice}`);
}
