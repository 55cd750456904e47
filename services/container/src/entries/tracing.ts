export type { TracingStats } from '../tracing/queue.js';
export { startTracing, type Tracing, type TracingOptions } from '../tracing/start-tracing.js';
