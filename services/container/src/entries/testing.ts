export { type CapturedSpan, captureSpans, type SpanCapture } from '../testing/capture.js';
export { createTestContext, type TestContext, type TestContextOptions, withRollback } from '../testing/test-context.js';
export { decorators } from '../testing/vite-plugin.js';
