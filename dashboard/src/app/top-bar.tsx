import type { Session } from '@beanscope/shared/api';
import { useMutation } from '@tanstack/react-query';
import { CircleDashed, LogOut, Pause, Radio, SunMoon, Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import type { Connection } from '../api/live.js';
import { signOut } from '../api/session.js';
import { links } from '../lib/links.js';
import { Badge, type Look } from '../ui/badge.js';
import { IconButton } from '../ui/controls.js';
import logo from './logo.svg';
import { switchTheme } from './theme.js';

const SECTIONS = [
  ['Apps', links.home],
  ['Traces', links.traces()],
  ['Transactions', links.transactions()],
  ['Advice', links.advice()],
  ['Compare', links.compare()],
] as const;

const CONNECTION_LOOKS: Record<Connection, Look> = {
  connecting: { label: 'Connecting', tone: 'plain', icon: CircleDashed },
  live: { label: 'Live', tone: 'good', icon: Radio },
  paused: { label: 'Paused', tone: 'warn', icon: Pause },
  lost: { label: 'Offline', tone: 'warn', icon: Unplug },
};

interface Props {
  connection: Connection;
  session: Session | undefined;
  onPause: (paused: boolean) => void;
}

export function TopBar({ connection, session, onPause }: Props): ReactNode {
  const [path] = useLocation();
  const leave = useMutation({ mutationFn: signOut });
  const paused = connection === 'paused';
  const section = path.startsWith('/runs/') ? links.home : `/${path.split('/')[1]}`;
  return (
    <header className="top-bar">
      <Link href={links.home} className="brand">
        <img src={logo} alt="" width={24} height={24} />
        Beanscope
      </Link>
      {session?.canRead && (
        <nav aria-label="Sections">
          {SECTIONS.map(([label, href]) => (
            <Link key={href} href={href} aria-current={href === section ? 'page' : undefined}>
              {label}
            </Link>
          ))}
        </nav>
      )}
      <div className="inline push">
        {leave.error && (
          <span role="alert" className="bad truncate">
            Still signed in. {leave.error.message}
          </span>
        )}
        {session?.canRead && (
          <button
            type="button"
            className="inline"
            title={paused ? 'Resume live updates' : 'Pause live updates'}
            onClick={() => onPause(!paused)}
          >
            <Badge {...CONNECTION_LOOKS[connection]} />
          </button>
        )}
        <IconButton icon={SunMoon} label="Switch between light and dark" onClick={switchTheme} />
        {session?.signedIn && <IconButton icon={LogOut} label="Sign out" onClick={() => leave.mutate()} />}
      </div>
    </header>
  );
}
