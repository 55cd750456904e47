import { messageOf } from '../support/errors.js';
import { putOwn } from '../support/objects.js';
import { Fault } from './errors.js';
import { asMap, isMap, longestText, show } from './java.js';
import { callMethod, kindOf, readIndex, readProperty } from './members.js';
import { operate, truthOf } from './operators.js';
import type { Node } from './parser.js';

/** What names mean. Both throw a Fault for an unknown one. */
export interface Names {
  bean(name: string, at: number): unknown;
  type(name: string, at: number): object;
}

/** The element of the innermost selection or projection. */
type Current = { element: unknown } | undefined;
type Step = Extract<Node, { safe: boolean }>;

const mostWork = 1_000_000;

export class Evaluation {
  #work = 0;

  constructor(private readonly names: Names) {}

  of(node: Node, current?: Current): unknown {
    try {
      const value = this.#value(node, current);
      // Long text and long lists count as more work, since each use of them takes longer.
      this.#work += 1 + (typeof value === 'string' ? value.length / 100 : Array.isArray(value) ? value.length / 4 : 0);
      if (this.#work > mostWork || (typeof value === 'string' && value.length > longestText)) {
        throw new Fault('this is too much work for an expression. Move it into a bean.', node.at);
      }
      return value;
    } catch (cause) {
      throw cause instanceof Fault ? cause : new Fault(messageOf(cause), node.at, { cause });
    }
  }

  #value(node: Node, current: Current): unknown {
    switch (node.kind) {
      case 'literal':
        return node.value;
      case 'bean':
        return this.names.bean(node.name, node.at);
      case 'type':
        return this.names.type(node.name, node.at);
      case 'variable':
        if (node.name === 'this' && current) return current.element;
        throw new Fault(
          'the only variable is #this, inside a selection or projection. A bean is written @name.',
          node.at,
        );
      case 'list':
        return node.items.map((item) => this.of(item, current));
      case 'map': {
        const map = {};
        for (const [key, item] of node.entries) putOwn(map, show(this.of(key, current)), this.of(item, current));
        return map;
      }
      case 'ternary':
        return this.of(this.#holds(node.test, current) ? node.yes : node.no, current);
      case 'unary':
        return node.operator === '!'
          ? !this.#holds(node.operand, current)
          : this.#signed(node.operator, node.operand, current);
      case 'binary':
        return this.#binary(node, current);
      default:
        return this.#step(node, current);
    }
  }

  #holds(node: Node, current: Current): boolean {
    return truthOf(this.of(node, current), node.at);
  }

  #signed(sign: string, operand: Node, current: Current): number {
    const value = this.of(operand, current);
    if (typeof value !== 'number') throw new Fault(`${sign} needs a number, not ${kindOf(value)}.`, operand.at);
    return sign === '-' ? 0 - value : value;
  }

  #binary({ operator, left, right, at }: Extract<Node, { kind: 'binary' }>, current: Current): unknown {
    if (operator === '&&') return this.#holds(left, current) && this.#holds(right, current);
    if (operator === '||') return this.#holds(left, current) || this.#holds(right, current);
    const first = this.of(left, current);
    if (operator === '?:') return first === null || first === '' ? this.of(right, current) : first;
    return operate(operator, first, this.of(right, current), at);
  }

  #step(node: Step, current: Current): unknown {
    const { at } = node;
    if (!node.of && !current) {
      if (node.kind === 'property') return this.names.bean(node.name, at);
      throw new Fault('a method needs an object: write bean.method() or T(Type).method().', at);
    }
    const holder = node.of ? this.of(node.of, current) : current?.element;
    if (holder === null && node.safe) return null;
    switch (node.kind) {
      case 'property':
        return readProperty(holder, node.name, at);
      case 'call':
        return callMethod(
          holder,
          node.name,
          node.args.map((arg) => this.of(arg, current)),
          at,
        );
      case 'index': {
        const { key } = node;
        // In map[name], the name is the key itself.
        const isBare = key.kind === 'property' && !key.of && isMap(holder);
        return readIndex(holder, isBare ? key.name : this.of(key, current), at);
      }
      case 'each':
        return this.#each(holder, node);
    }
  }

  #each(holder: unknown, { operator, body, at }: Extract<Node, { kind: 'each' }>): unknown {
    if (!isMap(holder) && !Array.isArray(holder) && !(holder instanceof Set)) {
      throw new Fault(`a list or map is needed before .${operator}, not ${kindOf(holder)}.`, at);
    }
    const entries = isMap(holder) ? [...asMap(holder)].map(([key, value]) => ({ key, value })) : undefined;
    const elements: unknown[] = entries ?? [...(holder as Iterable<unknown>)];
    if (operator === '![') return elements.map((element) => this.of(body, { element: element ?? null }));

    let kept = elements.filter((element) => {
      const answer = this.of(body, { element: element ?? null });
      if (typeof answer !== 'boolean')
        throw new Fault(`a selection needs true or false, not ${kindOf(answer)}.`, body.at);
      return answer;
    });
    if (operator !== '?[') {
      if (kept.length === 0) return null;
      kept = operator === '^[' ? kept.slice(0, 1) : kept.slice(-1);
    }
    if (!entries) return operator === '?[' ? kept : kept[0];
    const pairs = (kept as typeof entries).map(({ key, value }) => [key, value] as [string, unknown]);
    return holder instanceof Map ? new Map(pairs) : Object.fromEntries(pairs);
  }
}
