export { broadcastBus } from './broadcast.js';
export type { Bus } from './bus.js';
export { clusterBus } from './cluster.js';
export { postgresBus } from './postgres/index.js';
export { type BusStore, busStore } from './store.js';
