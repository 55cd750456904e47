import { type ApiErrorBody, type ErrorInfo, MAX_PAGE_SIZE, type Page } from '@beanscope/shared/api';
import { z } from '@hono/zod-openapi';
import { MAX_TIME } from '../../span.js';

// Replies. Each schema is typed as its interface in shared/, so the compiler keeps the two in step.

export const unixNano = z.string().regex(/^\d+$/).openapi({ description: 'Nanoseconds since 1970.' });
export const spanRef = z.object({ traceId: z.string(), spanId: z.string() });
export const maybeText = z.string().nullable();
export const names = z.array(z.string());

export const errorInfo: z.ZodType<ErrorInfo | null> = z.object({ type: maybeText, message: maybeText }).nullable();

export const apiError: z.ZodType<ApiErrorBody> = z
  .object({ error: z.object({ message: z.string(), parameter: z.string().optional() }) })
  .openapi('Error');

export function page<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({ items: z.array(item), nextCursor: maybeText });
}

// Parameters. A message completes the sentence 'The parameter "x" ...'.

export function textParameter(description: string): z.ZodString {
  return z.string('is required').min(1, 'must not be empty').openapi({ description });
}

export function choice<const Values extends readonly [string, ...string[]]>(values: Values): z.ZodType<Values[number]> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

export function yesOrNo(description: string): z.ZodType<boolean> {
  return choice(['true', 'false'])
    .transform((value) => value === 'true')
    .openapi({ type: 'boolean', description });
}

export function milliseconds(description: string): z.ZodType<number> {
  const message = 'must be a number of milliseconds, such as 250 or 0.5';
  return z
    .string(message)
    .regex(/^\d{1,15}(?:\.\d+)?(?:e-\d+)?$/, message)
    .transform(Number)
    .openapi({ type: 'number', minimum: 0, description });
}

export function limitUpTo(maximum: number): z.ZodOptional<z.ZodType<number>> {
  const message = `must be a whole number from 1 to ${maximum}`;
  return z
    .string(message)
    .refine((value) => /^\d+$/.test(value) && Number(value) >= 1 && Number(value) <= maximum, message)
    .transform(Number)
    .openapi({ type: 'integer', minimum: 1, maximum, description: 'The most items in a page.' })
    .optional();
}

export const pageParameters = {
  limit: limitUpTo(MAX_PAGE_SIZE),
  cursor: textParameter('The nextCursor of the page before.').optional(),
};

const isoTime = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

function nanosOf(text: string): bigint | undefined {
  if (/^\d{1,19}$/.test(text)) return BigInt(text);
  // A plus sign that was not escaped arrives as a space.
  const iso = text.replace(/ (?=\d\d:\d\d$)/, '+');
  if (!isoTime.safeParse(iso).success) return undefined;
  const fraction = /\.(\d+)/.exec(iso)?.[1] ?? '';
  return BigInt(Date.parse(iso.replace(/\.\d+/, ''))) * 1_000_000n + BigInt(fraction.padEnd(9, '0').slice(0, 9));
}

export function instant(description: string): z.ZodType<string> {
  const message = 'must be nanoseconds since 1970, or an ISO 8601 time with its zone, such as 2030-01-31T12:00:00Z';
  return z
    .string(message)
    .transform((text, context) => {
      const nanos = nanosOf(text);
      if (nanos === undefined || nanos < 0n || nanos > MAX_TIME) context.addIssue(message);
      return String(nanos);
    })
    .openapi({ type: 'string', description: `${description} Nanoseconds since 1970, or an ISO 8601 time.` });
}
