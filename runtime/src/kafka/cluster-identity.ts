import { createHash } from "node:crypto";
import type { Identity } from "../node/storage.ts";
import type { Store } from "../store/store.ts";

const format = "perdure-cluster";
const formatVersion = 1;
const secretBytes = 32;

/** Sorts behind the rows of every partition, whose keys start with a hex digit. */
const bindingKey = "~cluster";

export function newIdentity(partitionCount: number, random: (bytes: Uint8Array) => void): Uint8Array {
  const secret = Buffer.alloc(secretBytes);
  random(secret);
  return Buffer.from(
    JSON.stringify({ format, version: formatVersion, partitionCount, secret: secret.toString("hex") }),
  );
}

export function parseIdentity(topic: string, bytes: Uint8Array): Identity {
  const json = parseFields(bytes);
  const { version, partitionCount, secret } = json;
  if (json.format === format && typeof version === "number" && version > formatVersion) {
    throw new Error(
      `The cluster in the topic ${topic} has format version ${version}, and this Perdure reads up to ` +
        `${formatVersion}. Use a newer Perdure.`,
    );
  }
  if (json.format !== format || typeof partitionCount !== "number" || typeof secret !== "string") {
    throw new Error(`The identity in the topic ${topic} is damaged, or is not Perdure's.`);
  }
  return { partitionCount, secret: Buffer.from(secret, "hex") };
}

function parseFields(bytes: Uint8Array): Record<string, unknown> {
  try {
    return JSON.parse(Buffer.from(bytes).toString()) ?? {};
  } catch {
    return {};
  }
}

/**
 * Empties a store unless it is a cache of this very cluster, and tells whether it was another's. The secret tells
 * apart two clusters of one name. The old binding goes first, so that nobody trusts a half-emptied store.
 */
export async function bindStore(store: Store, identity: Identity): Promise<boolean> {
  const fingerprint = createHash("sha256").update("perdure cache").update(identity.secret).digest();
  const bound = store.get(bindingKey);
  if (bound !== undefined && fingerprint.equals(bound)) return false;
  await store.write([[bindingKey, undefined]]);
  await store.clear({ from: "0", before: bindingKey });
  await store.write([[bindingKey, fingerprint]]);
  return bound !== undefined;
}
