import { fileText, host, type Kind, type Origin, pemFile, placeOf, refuse, yesOrNo } from "../config/kinds.ts";
import type { Reading, Table } from "../config/table.ts";
import { limits } from "../limits.ts";
import type { AccessOptions } from "./access.ts";

/** Text with commas or white space between the items, or a list in a file. */
function itemsOf(value: unknown): unknown[] {
  if (typeof value === "string") return value.split(/[\s,]+/).filter((item) => item !== "");
  return Array.isArray(value) ? value : [value];
}

/** It has no flag, and no error quotes it. */
export const tokens: Kind<string[]> = {
  read(value, origin) {
    const items = itemsOf(value);
    const fail = (fault: string): never => {
      throw new Error(`${placeOf(origin)} ${fault}: make one with \`openssl rand -hex 32\``);
    };
    if (items.length === 0) fail("holds no token");
    return items.map((item) => {
      if (typeof item !== "string") return fail("must be a token in quotes, or a list of them");
      if (!/^[!-+\--~]*$/.test(item)) fail("has a token with a space, a comma or a character beyond ASCII");
      if (item.length < limits.tokenCharactersMin) fail(`has a token of under ${limits.tokenCharactersMin} characters`);
      return item;
    });
  },
};

export const tokenFile: Kind<string[]> = {
  placeholder: "file",
  read: (value, origin) => tokens.read(fileText.read(value, origin).replace(/^\s*#.*$/gm, ""), origin),
};

function listOf(placeholder: string, read: (item: unknown, origin: Origin) => string): Kind<string[]> {
  return { placeholder, read: (value, origin) => itemsOf(value).map((item) => read(item, origin)) };
}

const hostNames = listOf("name,...", (item, origin) =>
  typeof item === "string" && /^(\*|(\*\.)?[\w-]+(\.[\w-]+)*)$/.test(item)
    ? item
    : refuse(origin, "names without a scheme or a port, such as runtime or *.example.com", item),
);

const origins = listOf("origin,...", (item, origin) => {
  if (item === "*") return item;
  // In the form that a browser sends: lower case, and no default port.
  if (typeof item === "string" && /^https?:\/\/[^/?#@*]+\/?$/i.test(item) && URL.canParse(item)) {
    return new URL(item).origin;
  }
  return refuse(origin, "origins without a path, such as https://shop.example.com", item);
});

export const accessSettings = {
  "admin-host": { kind: host, about: "the address for the admin API (default: that of --host)" },
  "ingress-token": { kind: tokens, about: "the bearer tokens that ingress asks for" },
  "ingress-token-file": { kind: tokenFile, about: "a file of the bearer tokens that ingress asks for" },
  "admin-token": { kind: tokens, about: "the bearer tokens that the admin API asks for" },
  "admin-token-file": { kind: tokenFile, about: "a file of the bearer tokens that the admin API asks for" },
  "allow-open-admin": { kind: yesOrNo, about: "let the admin API listen beyond loopback without a token" },
  "allowed-hosts": { kind: hostNames, about: "further names under which a port without a token is addressed" },
  "ingress-allowed-origins": { kind: origins, about: "the origins whose pages may use ingress, with CORS" },
  "admin-allowed-origins": { kind: origins, about: "the origins whose pages may use the admin API, with CORS" },
  "ingress-allow-links": { kind: yesOrNo, about: "let a link in a browser call a handler" },
  "tls.certificate": { kind: pemFile, about: "serve both ports over TLS, with this certificate chain" },
  "tls.key": { kind: pemFile, about: "the private key of that certificate" },
} as const satisfies Table;

export function accessOf({ values, placeOf }: Reading<typeof accessSettings>): AccessOptions {
  const tokensOf = (port: "ingress" | "admin"): string[] | undefined => {
    const [direct, inFile] = [placeOf(`${port}-token`), placeOf(`${port}-token-file`)];
    if (direct && inFile) throw new Error(`${direct} and ${inFile} both give tokens: keep one`);
    return values[`${port}-token`] ?? values[`${port}-token-file`];
  };
  const { "tls.certificate": certificate, "tls.key": key } = values;
  if (certificate && !key) throw new Error(`${placeOf("tls.certificate")} needs tls.key as well`);
  if (key && !certificate) throw new Error(`${placeOf("tls.key")} needs tls.certificate as well`);
  return {
    adminHost: values["admin-host"],
    ingressTokens: tokensOf("ingress"),
    adminTokens: tokensOf("admin"),
    allowOpenAdmin: values["allow-open-admin"],
    allowedHosts: values["allowed-hosts"],
    ingressOrigins: values["ingress-allowed-origins"],
    adminOrigins: values["admin-allowed-origins"],
    allowLinks: values["ingress-allow-links"],
    tls: certificate && key ? { certificate, key } : undefined,
  };
}
