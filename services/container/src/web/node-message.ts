import type { IncomingMessage, ServerResponse } from 'node:http';
import { plainPath } from '../recorder/http/common.js';
import { headersOf } from '../spans/server.js';
import type { Untyped } from '../support/objects.js';
import type { Message, RequestVariables } from './exchange.js';

const isCookieHeader = (name: unknown): boolean => String(name).toLowerCase() === 'set-cookie';

/** Adds the cookie as the headers leave, since the app's own Set-Cookie would replace one that was set before. */
function sendCookie(response: ServerResponse, cookie: string): void {
  const { writeHead } = response;
  const plus = (others: unknown): string[] => [...new Set([others ?? [], cookie].flat() as string[])];
  response.writeHead = (...args: Untyped[]) => {
    const given = args.at(-1);
    response.setHeader('set-cookie', plus(response.getHeader('set-cookie')));
    if (Array.isArray(given)) {
      const at = given.findLastIndex((name, index) => index % 2 === 0 && isCookieHeader(name));
      if (at >= 0) args[args.length - 1] = given.with(at + 1, plus(given[at + 1]));
    } else if (given && typeof given === 'object') {
      const name = Object.keys(given).findLast(isCookieHeader);
      if (name) args[args.length - 1] = { ...given, [name]: plus(given[name]) };
    }
    return writeHead.apply(response, args as Untyped);
  };
}

/** `seen` is the framework's own request, which knows the first URL, and whether to trust a proxy about https. */
export function nodeMessage(
  request: IncomingMessage,
  response: ServerResponse,
  seen: { originalUrl?: string; protocol?: string },
  variables: RequestVariables,
): Message {
  return {
    key: request,
    method: request.method,
    cookies: request.headers.cookie,
    path: () => plainPath(seen.originalUrl ?? request.url ?? ''),
    scheme: () => (seen.protocol === 'https' ? 'https' : 'http'),
    headers: () => headersOf(request.headers),
    noteSession(id: string): void {
      variables.sessionId = id;
    },
    setCookie(cookie: string): boolean {
      if (!response.headersSent) sendCookie(response, cookie);
      return !response.headersSent;
    },
  };
}
