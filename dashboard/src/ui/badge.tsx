import type { LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

/** How a state is shown. The icon and the label say all that the colour says. */
export interface Look {
  label: string;
  tone: Tone;
  icon: LucideIcon;
}

export function Badge({ label, tone, icon: Icon }: Look): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      <Icon />
      {label}
    </span>
  );
}

export function Callout({ label, tone, icon: Icon, children }: Look & { children: ReactNode }): ReactNode {
  return (
    <div className="callout" data-tone={tone}>
      <Icon />
      <div>
        <strong className="callout-label">{label}</strong>
        {children}
      </div>
    </div>
  );
}
