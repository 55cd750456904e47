import { warnOnce } from '../support/errors.js';
import type { Statement } from './data-source.js';

// A SET outlasts its script or transaction, and would change what the connection's next user may write.

const guarded =
  /(?<=(?:^set|,)\s*(?:(?:session|local)\s+|@@(?:session\.|local\.)?)?)\b(foreign_key_checks|unique_checks|check_constraint_checks|sql_mode|sql_safe_updates|time_zone)(?=\s*:?=)/gi;
const turnsChecksOff = /_checks\s*:?=\s*(0|off|false)\b/i;
const isSet = ({ redacted }: { redacted: string }): boolean => /^set\s(?!\s*statement\b)/i.test(redacted);

/** The settings of one connection that are to be put back. The server keeps their values, in user variables. */
export class SavedSettings {
  readonly #names = new Set<string>();

  constructor(private readonly send: (sql: string) => Promise<unknown>) {}

  get isEmpty(): boolean {
    return this.#names.size === 0;
  }

  /** Saves what a statement is about to change. Undefined where that is nothing. */
  saveFor({ sql: { statements }, reservation }: Statement, inTransaction: boolean): Promise<void> | undefined {
    // A library that holds a connection manages its session, also across the commits of a migration.
    if (reservation || !statements.some(isSet)) return undefined;
    const sets = statements.filter(isSet);
    const names = sets.flatMap(({ redacted }) => redacted.toLowerCase().match(guarded) ?? []);
    if (inTransaction || sets.length < statements.length) return this.#save(names);
    // A SET with no work beside it can only be meant to last.
    if (names.length > 0 && sets.some(({ text }) => turnsChecksOff.test(text)))
      warnOnce(
        `A SET of ${names.join(', ')} stays on one connection of the pool, for whoever gets that next. Put it in one script or transaction with its work.`,
      );
    return undefined;
  }

  async #save(names: readonly string[]): Promise<void> {
    for (const name of names) {
      if (this.#names.has(name)) continue;
      // A server that lacks the setting has nothing to put back.
      await this.send(`set @beanscope_${name} = @@session.${name}`).then(
        () => this.#names.add(name),
        () => {},
      );
    }
  }

  async restore(): Promise<void> {
    const assignments = [...this.#names].map((name) => `@@session.${name} = @beanscope_${name}`);
    this.#names.clear();
    if (assignments.length > 0) await this.send(`set ${assignments.join(', ')}`);
  }
}
