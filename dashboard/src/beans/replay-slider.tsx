import type { Bean, BeanState, Context } from '@beanscope/shared/api';
import { Pause, Play, StepBack, StepForward } from 'lucide-react';
import { type ReactNode, useEffect, useEffectEvent, useMemo, useState } from 'react';
import { count, duration } from '../lib/format.js';
import { plainText } from '../lib/phrase.js';
import { setUrlParams, useUrlParams } from '../lib/url-state.js';
import { Badge } from '../ui/badge.js';
import { IconButton } from '../ui/controls.js';
import { RUN_LOOKS } from '../ui/looks.js';
import { Sentence } from '../ui/sentence.js';
import { momentsOf, stateAt } from './replay.js';

const STEP_MS = 280;
/** A run with more moments than this plays several at a time. */
const MOST_STEPS = 100;

/** The instant that `?at=` names. Without one, the page shows the present. */
function useInstant(): bigint | undefined {
  const at = useUrlParams().get('at') ?? '';
  return /^\d{1,20}$/.test(at) ? BigInt(at) : undefined;
}

/** Gives a bean's state at the replay's position, or undefined if it had not begun. */
export function useReplayedState(): (bean: Bean) => BeanState | undefined {
  const at = useInstant();
  return useMemo(() => (bean) => (at === undefined ? bean.state : stateAt(bean, at)), [at]);
}

export function ReplaySlider({ run, beans }: { run: Context; beans: Bean[] }): ReactNode {
  const moments = useMemo(() => momentsOf(run, beans), [run, beans]);
  const at = useInstant();
  const last = moments.length - 1;
  const index =
    at === undefined
      ? last
      : Math.max(
          0,
          moments.findLastIndex((moment) => moment.at <= at),
        );
  const [playing, setPlaying] = useState(false);

  const goTo = (place: number): void =>
    setUrlParams({ at: place < last ? String(moments[Math.max(0, place)]?.at) : undefined });
  const advance = useEffectEvent(() => (index < last ? goTo(index + Math.ceil(last / MOST_STEPS)) : setPlaying(false)));
  useEffect(() => {
    const timer = playing ? setInterval(() => advance(), STEP_MS) : undefined;
    return () => clearInterval(timer);
  }, [playing]);
  const stopAt = (place: number): void => {
    setPlaying(false);
    goTo(place);
  };
  const playOrPause = (): void => {
    if (!playing && index === last) goTo(0);
    setPlaying(!playing);
  };

  const moment = moments[index];
  if (!moment) return null;
  const elapsed = duration(Math.max(0, Number(moment.at - BigInt(run.startTimeUnixNano))));
  return (
    <section className="card replay" aria-label="Replay">
      <div className="joined">
        <IconButton icon={StepBack} label="Step back" onClick={() => stopAt(index - 1)} />
        <button type="button" className="button play" onClick={playOrPause}>
          {playing ? <Pause /> : <Play />} {playing ? 'Pause' : 'Replay'}
        </button>
        <IconButton icon={StepForward} label="Step forward" onClick={() => stopAt(index + 1)} />
      </div>
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={`${elapsed}: ${plainText(moment.words)}`}
        min={0}
        max={last}
        value={index}
        onChange={(event) => stopAt(event.target.valueAsNumber)}
      />
      <span className="muted number">
        {elapsed} · step {count(index)} of {count(last)}
      </span>
      <Badge {...RUN_LOOKS[moment.state]} />
      <span className="truncate">
        <Sentence phrase={moment.words} />
      </span>
    </section>
  );
}
