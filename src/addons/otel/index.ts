export { instrument } from './instrument.js';
export { traceLoads } from './trace-loads.js';
