import { Attr } from '@beanscope/shared/vocabulary';
import {
  AlwaysOffSampler,
  ParentBasedSampler,
  type Sampler,
  SamplingDecision,
  TraceIdRatioBasedSampler,
} from '@opentelemetry/sdk-trace-base';
import { warn } from '../support/errors.js';

const names = /^(parentbased_)?(always_on|always_off|traceidratio)$/;
const isRatio = (ratio: number): boolean => ratio >= 0 && ratio <= 1;

/** A start and a stop are always kept. Other traces are sampled by the ratio, or by OTEL_TRACES_SAMPLER. */
export function samplerFor(sampleRatio: number | undefined): Sampler {
  if (sampleRatio !== undefined && !isRatio(sampleRatio))
    throw new TypeError(`sampleRatio is ${sampleRatio}. Give a number from 0 to 1.`);
  const name =
    (sampleRatio === undefined && process.env.OTEL_TRACES_SAMPLER?.trim().toLowerCase()) || 'parentbased_always_on';
  if (name === 'always_off') return new AlwaysOffSampler();
  const [, followsCaller, kind] = names.exec(name) ?? [];
  let ratio =
    sampleRatio ??
    (kind === 'always_off' ? 0 : kind === 'traceidratio' ? Number(process.env.OTEL_TRACES_SAMPLER_ARG || 1) : 1);
  if (!kind || !isRatio(ratio)) {
    warn(
      `the sampler '${name}' or its argument is not understood, so every trace is kept. Use parentbased_traceidratio with a number from 0 to 1.`,
    );
    ratio = 1;
  }
  const root = new TraceIdRatioBasedSampler(ratio);
  const others = new ParentBasedSampler(
    followsCaller || !kind ? { root } : { root, remoteParentSampled: root, remoteParentNotSampled: root },
  );
  const keep = { decision: SamplingDecision.RECORD_AND_SAMPLED };
  return {
    shouldSample(context, traceId, spanName, spanKind, attributes, links) {
      const event = attributes[Attr.event];
      return event === 'context.refresh' || event === 'context.close'
        ? keep
        : others.shouldSample(context, traceId, spanName, spanKind, attributes, links);
    },
    toString: () => `KeepStarts{${others}}`,
  };
}
