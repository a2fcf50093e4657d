import { once } from 'node:events';
import { unlessAborted } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import type { Extract } from './extract.js';
import { DOCX, mediaTypeOf, XLSX } from './media-type.js';
import { extract, type Job } from './to-text.js';

/** Below this, reading a page takes less time than starting and warming a thread. */
const INLINE_BYTES = 2 * 1024 * 1024;
const WORKER_HEAP_MB = 1024;

/** Extracts a large page or a document file in a thread of its own, so that it holds up no other and can be stopped. */
export async function extractAside(job: Job, signal: AbortSignal): Promise<Extract> {
  if (job.body.length < INLINE_BYTES && !['application/pdf', DOCX, XLSX].includes(mediaTypeOf(job)))
    return extract(job);
  const { Worker } = await import('node:worker_threads');
  // Its stdout is kept apart: the process's own may be carrying MCP.
  const options = {
    workerData: { ...job, html: undefined },
    stdout: true,
    execArgv: [],
    resourceLimits: { maxOldGenerationSizeMb: WORKER_HEAP_MB },
  };
  const worker = new Worker(new URL('./worker.js', import.meta.url), options);
  try {
    const [{ result, code, message }] = await unlessAborted(signal, once(worker, 'message'));
    if (!result) throw new FerryError(code, message);
    return result;
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    throw new FerryError(
      'too_large',
      `Reading the page takes more than ${WORKER_HEAP_MB} MB of memory. Ask for a smaller page.`,
    );
  } finally {
    void worker.terminate();
  }
}
