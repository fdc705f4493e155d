import { hash, timingSafeEqual } from "node:crypto";

/** The bearer tokens that open one port. Only their digests are kept, so no dump of this object shows one. */
export class Tokens {
  readonly #digests: readonly Buffer[];

  constructor(tokens: readonly string[]) {
    this.#digests = tokens.map(digestOf);
  }

  /** Digests have one length and all are compared, so the time taken tells nothing about any token. */
  accepts(authorization: string): boolean {
    const token = /^bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) return false;
    const offered = digestOf(token);
    let matches = 0;
    for (const digest of this.#digests) matches += Number(timingSafeEqual(digest, offered));
    return matches > 0;
  }
}

function digestOf(token: string): Buffer {
  // By way of a string, because a digest in a buffer of its own costs more than the hashing.
  return Buffer.from(hash("sha256", token, "base64"), "base64");
}
