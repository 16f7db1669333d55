// What the code in the docs takes for granted.
declare const swr: typeof import('swr-memo').swr;
declare const withSignal: typeof import('swr-memo').withSignal;
declare const getUser: import('swr-memo').Memoized<typeof fetchUser>;

interface User {
  id: number;
}
declare class HttpError extends Error {
  constructor(status: number);
  status: number;
}
declare function fetchUser(id: number): Promise<User>;
declare function fetchUsers(ids: readonly number[]): Promise<User[]>;
declare function fetchOrders(userId: number, headers: Headers): Promise<unknown[]>;
declare function fetchPrices(): Promise<number[]>;
declare function fetchToken(): Promise<{ value: string; expiresAt: number }>;

declare module 'cloudflare:workers' {
  export function waitUntil(promise: Promise<unknown>): void;
}
