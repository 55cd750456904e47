import { EXPORT_FORMATS, type ExportFormat } from '@beanscope/shared/api';
import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import { apiUrl } from '../api/client.js';

const LABELS: Record<ExportFormat, string> = { json: 'OTLP JSON', jsonl: 'OTLP JSON Lines', protobuf: 'OTLP protobuf' };

export function DownloadMenu({ traceId }: { traceId: string }): ReactNode {
  return (
    <>
      <button type="button" className="button" popoverTarget="downloads">
        <Download /> Download
      </button>
      <div id="downloads" className="menu card" popover="auto">
        {EXPORT_FORMATS.map((format) => (
          <a
            key={format}
            href={apiUrl(`/traces/${traceId}/export`, { format })}
            download
            onClick={({ currentTarget }) => currentTarget.parentElement?.hidePopover()}
          >
            {LABELS[format]}
          </a>
        ))}
      </div>
    </>
  );
}
