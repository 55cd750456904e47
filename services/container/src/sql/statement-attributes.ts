import { Attr } from '@beanscope/shared/vocabulary';
import { Fixed } from '../spans/fixed.js';
import { settings } from '../spans/settings.js';
import type { Attributes } from '../spans/step.js';
import { recorded } from '../spans/values.js';
import type { Dialect } from './pieces.js';
import type { SqlText } from './sql-text.js';

const longestText = 4000;

interface Database {
  readonly dialect: Dialect;
  readonly namespace: string | undefined;
}

const attributesOf = ({ dialect, namespace }: Database, { operation }: SqlText, text: string): Attributes => ({
  [Attr.dbSystem]: dialect,
  [Attr.dbNamespace]: namespace,
  [Attr.dbOperation]: operation,
  [Attr.dbQueryText]: text.slice(0, longestText),
});

/** What a statement's span starts with. `sent`, the text with its literals, and `values` count only if the user asked. */
export function statementAttributes(
  database: Database,
  sql: SqlText,
  sent: string,
  values: readonly unknown[],
): Attributes | Fixed {
  if (settings.recordValues) {
    const given = values.map((value, index) => [Attr.dbParameterPrefix + index, recorded(value)]);
    return { ...attributesOf(database, sql, sent), ...Object.fromEntries(given) };
  }
  if (!sql.attributes || sql.attributes.own[Attr.dbNamespace] !== database.namespace)
    sql.attributes = new Fixed(attributesOf(database, sql, sql.redacted));
  return sql.attributes;
}
