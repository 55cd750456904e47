import type { HttpBindings } from '@hono/node-server';
import { OpenAPIHono, type RouteConfig, z } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { InputError } from '../errors.js';
import type { Access, Right } from './access.js';
import { apiError } from './schemas/common.js';

export type Http = Context<{ Bindings: HttpBindings }>;
type Content = Record<string, { schema: z.ZodType }>;

/** One description of a route, from which come its checks, its handler's types and its part of the OpenAPI document. */
export interface Route<Parameters extends z.ZodRawShape, Reply> {
  method?: 'get' | 'post' | 'delete';
  /** With `{name}` for a parameter in the path. */
  path: string;
  id: string;
  summary: string;
  /** The default is `read`. */
  needs?: Right | 'nothing';
  /** Those of the path and those of the query together. */
  parameters?: Parameters;
  body?: Content;
  /** A schema for JSON, or the content types of anything else. */
  reply: z.ZodType<Reply> | string[];
  /** Replaces the usual description of failures. */
  failures?: RouteConfig['responses'];
}

export const jsonOf = (schema: z.ZodType): Content => ({ 'application/json': { schema } });

export const bytesOf = (types: string[]): Content =>
  Object.fromEntries(types.map((type) => [type, { schema: z.string().openapi({ format: 'binary' }) }]));

const FAILURES = { default: { description: 'The cause, and the fix where there is one.', content: jsonOf(apiError) } };

export class Router {
  readonly app = new OpenAPIHono<{ Bindings: HttpBindings }>();
  readonly #methods = new Map<string, string[]>();

  constructor(private readonly access: Access) {}

  add<Parameters extends z.ZodRawShape, Reply extends object>(
    route: Route<Parameters, Reply>,
    handle: (parameters: z.output<z.ZodObject<Parameters>>, http: Http) => Promise<NoInfer<Reply> | Response>,
  ): void {
    const { method = 'get', needs = 'read' } = route;
    const path = route.path.replace(/\{(\w+)\}/g, ':$1');
    const schema = z.object(route.parameters ?? ({} as Parameters));
    // Exporters and health probes may add a query of their own.
    const strict = path.startsWith('/api/');
    this.#describe(route);
    this.#methods.set(path, [...(this.#methods.get(path) ?? []), method.toUpperCase()]);
    this.app.on(method, path, async (http) => {
      if (needs !== 'nothing') this.access.require(needs, http);
      const reply = await handle(strict ? parse(schema, http) : schema.parse({}), http);
      return reply instanceof Response ? reply : http.json(reply);
    });
  }

  /** Call it after the last add(). */
  refuseOtherMethods(): void {
    for (const [path, methods] of this.#methods) {
      this.app.all(path, (http) => {
        http.header('Allow', methods.join(', '));
        throw new InputError(`This route takes ${methods.join(' or ')}, not ${http.req.method}.`, 405);
      });
    }
  }

  #describe(route: Route<z.ZodRawShape, unknown>): void {
    const { method = 'get', needs = 'read', path, body, reply } = route;
    const where = (inPath: boolean): z.ZodObject =>
      z.object(
        Object.fromEntries(
          Object.entries(route.parameters ?? {}).filter(([name]) => path.includes(`{${name}}`) === inPath),
        ),
      );
    this.app.openAPIRegistry.registerPath({
      method,
      path,
      operationId: route.id,
      summary: route.summary,
      security: needs === 'nothing' ? [] : [{ token: [] }, {}],
      request: { params: where(true), query: where(false), body: body && { required: true, content: body } },
      responses: {
        200: { description: route.summary, content: Array.isArray(reply) ? bytesOf(reply) : jsonOf(reply) },
        ...(route.failures ?? FAILURES),
      },
    });
  }
}

function parse<Schema extends z.ZodObject>(schema: Schema, http: Http): z.output<Schema> {
  const given: Record<string, unknown> = http.req.param();
  const known = Object.keys(schema.shape).filter((name) => !(name in given));
  for (const [name, values] of Object.entries(http.req.queries())) {
    // A misspelt filter that was passed over would give a wrong answer without a word.
    if (!known.includes(name)) {
      throw new InputError(
        `There is no parameter "${name}". This route takes ${known.join(', ') || 'none'}.`,
        400,
        name,
      );
    }
    const field = schema.shape[name];
    const repeats = field instanceof z.ZodOptional && field.unwrap() instanceof z.ZodArray;
    if (!repeats && values.length > 1) throw new InputError(`The parameter "${name}" must be given once.`, 400, name);
    given[name] = repeats ? values : values[0];
  }
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const name = String(issue?.path[0]);
  throw new InputError(`The parameter "${name}" ${issue?.message}.`, 400, name);
}
