/** Nanoseconds since 1970, in decimal. A query also takes an ISO 8601 time. */
export type UnixNano = string;

export const MAX_PAGE_SIZE = 1000;

export interface PageQuery {
  /**
   * At most MAX_PAGE_SIZE. The default is 50 for traces, contexts, transactions and advice calls, and
   * MAX_PAGE_SIZE for the other lists. One trace has no maximum, and by default gives every span.
   */
  limit?: number;
  /** The nextCursor of the page before. */
  cursor?: string;
}

export interface Page<Item> {
  items: Item[];
  /** Null on the last page. */
  nextCursor: string | null;
}

export interface SpanRef {
  traceId: string;
  spanId: string;
}

export interface ErrorInfo {
  type: string | null;
  message: string | null;
}

export interface ApiErrorBody {
  error: {
    /** A sentence that names the cause, and the fix where there is one. */
    message: string;
    /** On a 400: the query or path parameter at fault. */
    parameter?: string;
  };
}
