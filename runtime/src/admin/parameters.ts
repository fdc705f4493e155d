import type { FastifyRequest } from "fastify";
import { Refusal } from "../protocol/refusal.ts";

export function queryParameter(request: FastifyRequest, name: string): string | undefined {
  const value = (request.query as Record<string, string | string[] | undefined>)[name];
  if (Array.isArray(value)) throw new Refusal(400, `the query parameter '${name}' may be given only once`);
  return value;
}

/** The body of a route that parses it itself. */
export interface Posted {
  Body: Buffer | undefined;
}
