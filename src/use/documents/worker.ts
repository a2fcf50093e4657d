import { parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../../base/errors.js';
import { extract } from './to-text.js';

extract(workerData).then(
  (result) => parentPort?.postMessage({ result }),
  (error) => parentPort?.postMessage({ code: codeOf(error) ?? 'unreadable', message: messageOf(error) }),
);
