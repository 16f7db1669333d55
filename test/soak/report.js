import { parentPort, workerData } from 'node:worker_threads';

const EVENTS_SHOWN = 40;
const events = [];

/** Tells the supervisor that the run has not frozen. */
export function reportProgress() {
  Atomics.add(workerData.progress, 0, 1);
}

/** Records an event, to be shown with a fault. An event without an `id` concerns every id. */
export function note(id, text) {
  events.push({ id, text, time: Date.now() });
}

/** Ends the run. It does not throw, because the library catches what its hooks throw. */
export function fail(message, id) {
  const related = events.filter((event) => id === undefined || event.id === undefined || event.id === id);
  const lines = related
    .slice(-EVENTS_SHOWN)
    .map((event) => `  ${event.time - Date.now()} ms, id ${event.id ?? 'any'}: ${event.text}`);
  parentPort.postMessage({ fault: [id === undefined ? message : `${message} (id ${id})`, ...lines].join('\n') });
  process.exit();
}

export function check(isRight, message, id) {
  if (!isRight) fail(message, id);
}
