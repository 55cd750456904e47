import type { ImportReport } from '@beanscope/shared/api';
import { z } from '@hono/zod-openapi';
import { ByteQueue } from '../byte-queue.js';
import { InputError, UnavailableError } from '../errors.js';
import { Import, reportOfFailure, sumOf } from '../files/import.js';
import { limited, readFile } from '../files/read.js';
import { formatBytes, LIMITS } from '../limits.js';
import type { Store } from '../store/store.js';
import { chunksOf } from './body.js';
import { bytesOf, type Router } from './router.js';
import { importReport } from './schemas/service.js';

const size = z
  .array(z.string().regex(/^\d{1,10}$/, 'must be a number of bytes'))
  .max(LIMITS.filesAnUpload, `may be given at most ${LIMITS.filesAnUpload} times`)
  .openapi({ description: 'For a body of several files, one after the other: the size of each, in bytes.' })
  .optional();

/** A file that is refused does not keep the others out. */
async function addEach(all: Import, body: ByteQueue, sizes: number[]): Promise<ImportReport[]> {
  const reports: ImportReport[] = [];
  for (const [index, bytes] of sizes.entries()) {
    let left = bytes;
    async function* file(): AsyncGenerator<Buffer> {
      while (left > 0) {
        const chunk = await body.take(Math.min(left, 65_536));
        left = chunk.length > 0 ? left - chunk.length : 0;
        yield chunk;
      }
    }
    try {
      reports.push(await all.add(readFile(file(), LIMITS.uploadBytes)));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reports.push(reportOfFailure(error.message, `file ${index + 1}`));
    }
    for await (const _ of file());
  }
  if ((await body.peek(1)).length > 0) reports.push(reportOfFailure('The body is longer than its files.', 'its end'));
  return reports;
}

async function importBody(store: Store, body: AsyncIterable<Buffer>, sizes?: number[]): Promise<ImportReport> {
  const all = new Import(store);
  const reports = sizes
    ? await addEach(all, new ByteQueue(limited(body, LIMITS.uploadBytes)), sizes)
    : [await all.add(readFile(body, LIMITS.uploadBytes))];
  const last = await all.finish();
  const report = sumOf([...reports, last]);
  if (report.spans === 0 && last.skipped[0]) throw new InputError(last.skipped[0].reason);
  return report;
}

export function addImportRoute(router: Router, store: Store): void {
  let imports = 0;
  router.add(
    {
      method: 'post',
      path: '/api/v1/import',
      id: 'importFile',
      summary:
        "Stores the spans of OTLP files (JSON, JSON Lines or protobuf; plain, gzip or zstd), and the run in Spring Boot's /actuator/startup and /actuator/beans.",
      needs: 'ingest',
      parameters: { size },
      body: bytesOf(['application/octet-stream']),
      reply: importReport,
    },
    async ({ size }, http) => {
      if (Number(http.req.header('content-length')) > LIMITS.uploadBytes) {
        throw new InputError(
          `The file is over ${formatBytes(LIMITS.uploadBytes)}. Load it with "beanscope import".`,
          413,
        );
      }
      if (imports >= LIMITS.imports) throw new UnavailableError('The service is busy with other imports.');
      imports++;
      try {
        return await importBody(store, chunksOf(http.env.incoming), size?.map(Number));
      } finally {
        imports--;
      }
    },
  );
}
