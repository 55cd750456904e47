import type { ReactNode } from 'react';
import { CopyButton } from '../ui/copy-button.js';
import { Card } from '../ui/layout.js';

const lines = (endpoint: string): string => `import { ApplicationContext } from 'beanscope';
import { startTracing } from 'beanscope/tracing';

const tracing = startTracing({ serviceName: 'my-app', endpoint: '${endpoint}' });

const context = new ApplicationContext({ name: 'my-app' });
context.define('clock', { factory: () => new Date() });
await context.refresh();

await context.close();
await tracing.shutdown();`;

export function GettingStarted({ needsToken }: { needsToken: boolean }): ReactNode {
  const code = lines(location.origin);
  return (
    <Card title="No app has reported yet" aside={<CopyButton text={code} />}>
      <div className="card-body stack">
        <p>Paste these lines into an app and run it. Its start appears here as it happens.</p>
        <pre className="snippet">{code}</pre>
        {needsToken && (
          <p>
            This service needs a token. Give it to the app as{' '}
            <code>OTEL_EXPORTER_OTLP_HEADERS="Authorization=Bearer%20TOKEN"</code>.
          </p>
        )}
        <p className="muted">
          For a look around first, run <code>npx beanscope demo --port 0</code>, or drop an OTLP file on this page. Any
          OpenTelemetry SDK can send to <code>{location.origin}/v1/traces</code>.
        </p>
      </div>
    </Card>
  );
}
