import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { accountIdPattern } from '../../store/scope.js';

/** One endpoint. Both its route and its entry in the OpenAPI description are made from this. access/rules.ts says who may use it. */
export interface Operation {
  /** What generated clients call it. */
  name: string;
  summary: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Below /api. It may hold parameters, such as `:id`. */
  path: string;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  body?: z.ZodType;
  bodyLimit?: number;
  /** The status of success. */
  status: number;
  /** What another status of success means, which has the same answer. */
  alsoAnswers?: Record<number, string>;
  /** A schema for JSON, or the media type of a file. Absent when there is no body. */
  answer?: z.ZodType | `${string}/${string}`;
  /** What its own errors mean, by status. */
  refusals: Record<number, string>;
  /** Checks the input, does the work, and resolves to the answer's body. */
  run(request: FastifyRequest, reply: FastifyReply): Promise<unknown>;
}

export const paramOf = ({ params }: FastifyRequest, name: string): string => Object(params)[name] ?? '';

/** A parameter that names an account. */
export const accountParameter = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().regex(accountIdPattern, "is no account's id").describe(description).optional();
