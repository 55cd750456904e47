import { InputError } from '../../errors.js';
import { NAME_PATTERN } from './sql.js';

export interface Address {
  /** Without the credentials, so it is fit for messages. */
  origin: string;
  username: string;
  password: string;
  database: string;
}

const FORM = 'http://user:password@host:8123/database';

/** One URL, or several with commas between. No message repeats the text, because it may hold a password. */
export function parseAddresses(urls: string): [Address, ...Address[]] {
  const [first, ...others] = urls.split(/\s*,\s*(?=https?:\/\/)/i).map(parseAddress) as [Address, ...Address[]];
  if (others.some(({ database }) => database !== first.database)) {
    throw new InputError('The URLs of --clickhouse name different databases. Name the same one in each.');
  }
  return [first, ...others];
}

function parseAddress(text: string): Address {
  const malformed = new InputError(
    `The value of --clickhouse must have the form ${FORM}, with the HTTP port. Percent-encode any / ? # @ or % in the password.`,
  );
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) throw malformed;
  const url = new URL(text);
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      throw malformed;
    }
  };
  const query = url.searchParams;
  const database = url.pathname.replace(/^\/|\/$/g, '') || query.get('database') || 'beanscope';
  const understood = [...query.keys()].every((key) => ['user', 'password', 'database'].includes(key));
  if (!understood || url.hash || !NAME_PATTERN.test(database)) throw malformed;
  return {
    origin: url.origin,
    username: decode(url.username) || query.get('user') || 'default',
    password: decode(url.password) || query.get('password') || '',
    database,
  };
}
