/**
 * Small, and needed by calls that cannot wait for an import. A late require() would not survive the app's bundler.
 * Of OpenTelemetry's core the recorder uses three classes, and loading all of it would double the set-up. As a
 * dependency it would also refuse every version of the API that is newer than it is.
 */
const inlined = ['properties-file', '@opentelemetry/core', '@opentelemetry/semantic-conventions'];

/** Those classes get a few functions of the API with them, which spares the preload its fifty files. */
export const isInlined = (id, importer = '') =>
  inlined.some((name) => id.startsWith(name)) || /@opentelemetry[\\/]core[\\/]/.test(importer);
