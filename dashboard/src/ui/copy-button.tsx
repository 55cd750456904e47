import { Check, Copy, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';

const OUTCOMES = { idle: [Copy, 'Copy'], done: [Check, 'Copied'], refused: [X, 'Select it to copy'] } as const;

export function CopyButton({ text }: { text: string }): ReactNode {
  const [outcome, setOutcome] = useState<keyof typeof OUTCOMES>('idle');
  const [Icon, label] = OUTCOMES[outcome];
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome('done');
    } catch {
      // Over plain HTTP, only a page on localhost has a clipboard.
      setOutcome('refused');
    }
  };
  return (
    <button type="button" className="button" aria-live="polite" onClick={copy} onBlur={() => setOutcome('idle')}>
      <Icon /> {label}
    </button>
  );
}
