import { useMutation } from '@tanstack/react-query';
import { KeyRound } from 'lucide-react';
import type { ReactNode } from 'react';
import { signIn } from '../api/session.js';
import { State } from '../ui/states.js';

export function SignIn(): ReactNode {
  const attempt = useMutation({ mutationFn: signIn, gcTime: 0 });
  const cannotRead = attempt.data?.canRead === false && 'That token can only send spans. Use the one for reading.';
  const problem = attempt.error?.message ?? cannotRead;

  const form = (
    <form
      className="stack tight"
      onSubmit={(event) => {
        event.preventDefault();
        attempt.mutate(String(new FormData(event.currentTarget).get('token')).trim());
      }}
    >
      <div className="inline sign-in">
        <input
          name="token"
          type="password"
          aria-label="Token"
          placeholder="Token"
          autoComplete="current-password"
          required
        />
        <button type="submit" className="button primary" disabled={attempt.isPending}>
          Sign in
        </button>
      </div>
      {problem && (
        <p role="alert" className="bad">
          {problem}
        </p>
      )}
    </form>
  );
  return (
    <State icon={KeyRound} title="Sign in to Beanscope" tone="good" action={form}>
      <title>Sign in · Beanscope</title>
      This service shows its traces only to those who have its token: the one that <code>beanscope serve</code> was
      started with.
    </State>
  );
}
