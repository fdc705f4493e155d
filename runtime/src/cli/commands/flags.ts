import { type Command, InvalidArgumentError, Option } from "commander";

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Expected a port from 0 to 65535.");
}

export function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number above 0.");
}

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

export function withCredentialFlags(command: Command, api: "admin" | "ingress" = "admin"): Command {
  const variable = `PERDURE_${api.toUpperCase()}_TOKEN`;
  return (
    command
      .option(`--${api}-token-file <file>`, `a file with the ${api} token (default: ${variable})`)
      .option("--tls-ca <file>", "the authorities to trust for https://, in PEM")
      // Known to the parser, whose error for an unknown flag would repeat the token.
      .addOption(new Option(`--${api}-token <value>`).hideHelp())
      .on(`option:${api}-token`, () => {
        throw new Error(`--${api}-token is not taken as a flag, which others can see: set ${variable}`);
      })
  );
}

/** The flags of `AdminFlags`. */
export function withAdminFlags(command: Command): Command {
  const url = process.env.PERDURE_ADMIN_URL?.trim() || "http://127.0.0.1:9070";
  return withCredentialFlags(command.option("--admin-url <url>", "the admin API; also PERDURE_ADMIN_URL", url));
}

/** Adds a command that asks the admin API, and prints for people or, with `--json`, for scripts. */
export function adminCommand(parent: Command, name: string, options?: { isDefault: boolean }): Command {
  const command = withAdminFlags(parent.command(name, options)).option("--json", "print JSON, for scripts");
  if (!options?.isDefault) return command;
  // A mistyped sibling arrives here as an argument.
  return command.allowExcessArguments().hook("preAction", ({ args: [word] }) => {
    if (word === undefined) return;
    const names = parent.commands.map((sibling) => sibling.name()).join(", ");
    throw new Error(`unexpected '${word}': the commands of ${parent.name()} are ${names}`);
  });
}
