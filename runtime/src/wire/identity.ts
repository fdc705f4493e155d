/**
 * Request identity: the runtime signs each request with an Ed25519 key, as a short-lived JWT whose audience is the
 * request's path, and an endpoint that holds the public key refuses everybody else.
 */
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { limits } from "../limits.ts";

const schemeHeader = "x-restate-signature-scheme";
const tokenHeader = "x-restate-jwt-v1";
const keyPrefix = "publickeyv1_";
const keyBytes = 32;
const base58Digits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
/** A token is valid this long before and after it was made, which allows for clocks that differ. */
const leewaySeconds = 60;
/** Short beside the leeway, so that a token that is used again leaves most of it. */
const reuseMs = 5000;

export class RequestSigner {
  /** What endpoints are given to check requests with: `publickeyv1_` and the key in base 58. */
  readonly publicKey: string;
  readonly #key: KeyObject;
  readonly #headers = new Map<string, Readonly<Record<string, string>>>();
  #signedAtMs = 0;

  constructor(privateKeyPem: string) {
    this.#key = parsePrivateKey(privateKeyPem);
    const { x = "" } = createPublicKey(this.#key).export({ format: "jwk" });
    this.publicKey = keyPrefix + toBase58(Buffer.from(x, "base64url"));
  }

  /** The headers that sign a request. `path` is the protocol's own, without the deployment's prefix. */
  headers(path: string, nowMs: number): Readonly<Record<string, string>> {
    if (Math.abs(nowMs - this.#signedAtMs) >= reuseMs) {
      this.#headers.clear();
      this.#signedAtMs = nowMs;
    }
    let headers = this.#headers.get(path);
    if (headers === undefined) {
      const iat = Math.floor(nowMs / 1000);
      const claims = { aud: path, exp: iat + leewaySeconds, iat, nbf: iat - leewaySeconds };
      const signed = `${toPart({ typ: "JWT", alg: "EdDSA", kid: this.publicKey })}.${toPart(claims)}`;
      const signature = sign(null, Buffer.from(signed), this.#key).toString("base64url");
      headers = { [schemeHeader]: "v1", [tokenHeader]: `${signed}.${signature}` };
      this.#headers.set(path, headers);
    }
    return headers;
  }
}

type Claims = Readonly<Record<string, unknown>>;

export class RequestVerifier {
  readonly #keys: readonly KeyObject[];
  /** Tokens whose signature has been checked, since a runtime may send the same one many times. */
  readonly #trusted = new Map<string, Claims>();

  /** Throws if a key is malformed. With no keys, every request is refused. */
  constructor(publicKeys: readonly string[]) {
    this.#keys = publicKeys.map(parsePublicKey);
  }

  /** Why a request must be refused, or undefined if one of the keys signed it. `path` may have a prefix. */
  faultOf(path: string, header: (name: string) => string | undefined, nowMs: number): string | undefined {
    const scheme = header(schemeHeader);
    if (scheme === undefined || scheme === "unsigned") return "the request is not signed";
    if (scheme !== "v1") return `${schemeHeader} is not v1`;
    const token = header(tokenHeader);
    if (token === undefined) return `the request has no ${tokenHeader} header`;
    const claims = this.#trusted.get(token) ?? this.#open(token);
    if (claims === undefined) return "the request is not signed by any of the identity keys";
    const { aud, exp, nbf } = claims;
    const audience = /\/(?:invoke\/[^/]+\/[^/]+|discover|health)$/.exec(path)?.[0] ?? path;
    if (![aud].flat().includes(audience)) return "the signature is for another path";
    if (typeof exp !== "number" || typeof nbf !== "number") return "the signature does not say when it is valid";
    const nowSeconds = Math.floor(nowMs / 1000);
    if (nowSeconds > exp) return "the signature has expired; do the clocks differ?";
    return nowSeconds < nbf ? "the signature is not valid yet; do the clocks differ?" : undefined;
  }

  #open(token: string): Claims | undefined {
    const [, head, body, signature] = /^([\w-]+)\.([\w-]+)\.([\w-]{86})$/.exec(token) ?? [];
    if (head === undefined || body === undefined || signature === undefined) return undefined;
    const signed = Buffer.from(`${head}.${body}`);
    if (!this.#keys.some((key) => verify(null, signed, key, Buffer.from(signature, "base64url")))) return undefined;
    const claims = fromPart(body);
    if (claims === undefined || fromPart(head)?.alg !== "EdDSA") return undefined;
    if (this.#trusted.size >= limits.trustedTokensMax) this.#trusted.clear();
    this.#trusted.set(token, claims);
    return claims;
  }
}

function parsePrivateKey(pem: string): KeyObject {
  const advice = "make one with: openssl genpkey -algorithm ed25519";
  let key: KeyObject;
  try {
    key = createPrivateKey(pem);
  } catch (cause) {
    throw new Error(`the identity key is not an unencrypted private key in PEM form; ${advice}`, { cause });
  }
  if (key.asymmetricKeyType === "ed25519") return key;
  throw new Error(`the identity key is of type ${key.asymmetricKeyType}, not ed25519; ${advice}`);
}

/** The text stays out of the error, as it may be a private key that was given by mistake. */
function parsePublicKey(text: string): KeyObject {
  const bytes = text.startsWith(keyPrefix) ? fromBase58(text.slice(keyPrefix.length)) : undefined;
  if (bytes?.length !== keyBytes) {
    throw new Error(`an identity key must be '${keyPrefix}' followed by ${keyBytes} bytes in base 58`);
  }
  return createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x: bytes.toString("base64url") } });
}

function toPart(value: object): string {
  return Buffer.from(JSON.stringify(value)).toString("base64url");
}

function fromPart(part: string): Claims | undefined {
  try {
    return Object(JSON.parse(Buffer.from(part, "base64url").toString()));
  } catch {
    return undefined;
  }
}

/** Each leading zero byte is written as the digit for zero. */
function toBase58(bytes: Buffer): string {
  let text = "";
  for (let rest = BigInt(`0x${bytes.toString("hex")}`); rest > 0n; rest /= 58n) {
    text = base58Digits[Number(rest % 58n)] + text;
  }
  for (let index = 0; bytes[index] === 0; index++) text = `1${text}`;
  return text;
}

function fromBase58(text: string): Buffer | undefined {
  let value = 0n;
  for (const character of text) {
    const digit = base58Digits.indexOf(character);
    if (digit < 0) return undefined;
    value = value * 58n + BigInt(digit);
  }
  const bytes: number[] = [];
  for (; value > 0n; value >>= 8n) bytes.unshift(Number(value & 0xffn));
  for (let index = 0; text[index] === "1"; index++) bytes.unshift(0);
  return Buffer.from(bytes);
}
