import { Compass } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { AdvicePage } from '../advice/advice-page.js';
import { BeanPage } from '../beans/bean-page.js';
import { BeansPage } from '../beans/beans-page.js';
import { ComparePage } from '../compare/compare-page.js';
import { GraphPage } from '../graph/graph-page.js';
import { HomePage } from '../home/home-page.js';
import { links } from '../lib/links.js';
import { RunPage } from '../runs/run-page.js';
import { TracePage } from '../traces/trace-page.js';
import { TracesPage } from '../traces/traces-page.js';
import { TransactionPage } from '../transactions/transaction-page.js';
import { TransactionsPage } from '../transactions/transactions-page.js';
import { State } from '../ui/states.js';

/** The router decodes a path with decodeURI, which leaves the escapes of `/`, `?` and their like. */
const decoded = (part: string): string => part.replace(/%(?:2[346BCF]|3[ABDF]|40)/gi, decodeURIComponent);

export function Routes(): ReactNode {
  return (
    <Switch>
      <Route path="/" component={HomePage} />
      <Route path="/runs/:id">{({ id }) => <RunPage id={decoded(id)} />}</Route>
      <Route path="/runs/:id/beans">{({ id }) => <BeansPage id={decoded(id)} />}</Route>
      <Route path="/runs/:id/bean">{({ id }) => <BeanPage id={decoded(id)} />}</Route>
      <Route path="/runs/:id/graph">{({ id }) => <GraphPage id={decoded(id)} />}</Route>
      <Route path="/traces" component={TracesPage} />
      <Route path="/traces/:id">{({ id }) => <TracePage id={id} />}</Route>
      <Route path="/transactions" component={TransactionsPage} />
      <Route path="/transactions/:traceId/:spanId">
        {({ traceId, spanId }) => <TransactionPage traceId={traceId} spanId={spanId} />}
      </Route>
      <Route path="/advice" component={AdvicePage} />
      <Route path="/compare" component={ComparePage} />
      <Route>
        <State icon={Compass} title="No such page">
          <title>No such page · Beanscope</title>
          The dashboard has nothing at this address. <Link href={links.home}>Go to the apps.</Link>
        </State>
      </Route>
    </Switch>
  );
}
