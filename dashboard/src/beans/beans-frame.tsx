import type { Bean, Context } from '@beanscope/shared/api';
import type { ComponentType, ReactNode } from 'react';
import { useBeans } from '../api/queries.js';
import { RunFrame } from '../runs/run-frame.js';
import { Await } from '../ui/states.js';
import { ReplaySlider } from './replay-slider.js';

export interface RunBeans {
  run: Context;
  beans: Bean[];
}

interface Props {
  id: string;
  tab: 'Beans' | 'Graph';
  view: ComponentType<RunBeans>;
}

/** A view of all the beans of a run, under the slider that replays them. */
export function BeansFrame({ id, tab, view: View }: Props): ReactNode {
  const query = useBeans(id);
  const content = (loaded: RunBeans): ReactNode => {
    if (loaded.beans.length === 0) return <p className="card nothing">No bean has been built.</p>;
    return (
      <>
        <ReplaySlider {...loaded} />
        <View {...loaded} />
      </>
    );
  };
  return (
    <RunFrame id={id} tab={tab}>
      {(run) => <Await query={query}>{(beans) => content({ run, beans })}</Await>}
    </RunFrame>
  );
}
