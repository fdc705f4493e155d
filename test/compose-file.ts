import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";

export interface Service {
  build?: string;
  image?: string;
  command?: string;
  environment?: Record<string, string>;
  ports?: string[];
  networks?: { default: { aliases: string[] } };
  depends_on?: Record<string, { condition: string }>;
  healthcheck: { test: string[] };
}

export const root = join(import.meta.dirname, "..");

export const compose: { services: Record<string, Service> } = parse(
  readFileSync(join(root, "docker-compose.yaml"), "utf8"),
  { merge: true },
);
