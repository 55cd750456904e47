import { Compass } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { links } from '../lib/links.js';
import { TracePage } from '../traces/trace-page.js';
import { TracesPage } from '../traces/traces-page.js';
import { State } from '../ui/states.js';

export function Routes(): ReactNode {
  return (
    <Switch>
      <Route path="/" component={TracesPage} />
      <Route path="/traces" component={TracesPage} />
      <Route path="/traces/:id">{({ id }) => <TracePage id={id} />}</Route>
      <Route>
        <State icon={Compass} title="No such page">
          <title>No such page · Beanscope</title>
          The dashboard has nothing at this address. <Link href={links.home}>Go to the apps.</Link>
        </State>
      </Route>
    </Switch>
  );
}
