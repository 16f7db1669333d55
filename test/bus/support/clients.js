import pg from 'pg';
import postgres from 'postgres';
import { addressOf } from './servers.js';

/** Each client, with one way to query it and to end it. */
export const CLIENTS = {
  pg(port, options) {
    const pool = new pg.Pool({ ...addressOf(port), ...options }).on('error', () => {});
    return { client: pool, query: async (...args) => (await pool.query(...args)).rows, end: () => void pool.end() };
  },
  'postgres.js'(port, options) {
    const sql = postgres({ ...addressOf(port), onnotice() {}, backoff: () => 0.1, ...options });
    return { client: sql, query: (...args) => sql.unsafe(...args), end: () => sql.end({ timeout: 0 }) };
  },
};
