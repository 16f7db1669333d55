// What the code in the docs takes for granted.
declare const swr: typeof import('swr-memo').swr;
declare const withSignal: typeof import('swr-memo').withSignal;
declare const batched: typeof import('swr-memo').batched;
declare const byContent: typeof import('swr-memo').byContent;
declare const swrMethod: typeof import('swr-memo').swrMethod;
declare const helpersOf: typeof import('swr-memo').helpersOf;
declare const TimeoutError: typeof import('swr-memo').TimeoutError;
declare const store: import('swr-memo').Store;
declare const client: import('ioredis').Redis;
declare const getUser: import('swr-memo').Memoized<typeof fetchUser>;
declare const getPrices: import('swr-memo').Memoized<typeof fetchPrices>;
declare const getToken: import('swr-memo').Memoized<typeof fetchToken>;
declare const users: Users;

interface User {
  id: number;
  name: string;
}
declare class Users {
  get(id: number): Promise<User>;
}
declare class HttpError extends Error {
  constructor(status: number);
  status: number;
}
declare function isTransient(error: unknown): boolean;
declare function fetchUser(id: number): Promise<User>;
declare function saveUser(user: User): Promise<void>;
declare function fetchUsers(ids: readonly number[]): Promise<User[]>;
declare function postsByAuthors(ids: readonly number[]): Promise<{ authorId: number; title: string }[]>;
declare function fetchOrders(userId: number, headers: Headers): Promise<unknown[]>;
declare function findUsers(query: object): Promise<User[]>;
declare function fetchCatalogVersion(): Promise<string>;
declare function render(user: User, prices: number[]): string;
declare function complete(prompt: string): Promise<string>;
declare function connect(address: string): Promise<{ close(): void }>;
declare function waitUntil(promise: Promise<unknown>): void;
declare function fetchPrices(): Promise<number[]>;
declare function fetchToken(): Promise<{ value: string; expiresAt: number; expiresIn: number }>;
declare function fetchKeys(): Promise<Map<string, CryptoKey>>;
declare function fetchSession(token: string): Promise<{ userId: number }>;
// That of NestJS needs `experimentalDecorators`, and the docs are checked without.
declare function OnEvent(event: string): (method: unknown, context: ClassMethodDecoratorContext) => void;

declare module 'bson' {
  export class ObjectId {
    constructor(hex: string);
    toHexString(): string;
  }
}
declare module 'cloudflare:workers' {
  export function waitUntil(promise: Promise<unknown>): void;
}
declare module 'mqtt' {
  export type MqttClient = import('../bus/node_modules/mqtt/build/index.js').MqttClient;
}
