import { execFile, spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { provideJars } from "./jars.ts";

const javaVersionMin = 17;
const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java";

/** Why Kafka cannot run on this machine, or undefined if it can. */
export function javaProblem(): string | undefined {
  const { stderr } = spawnSync(java, ["-version"], { encoding: "utf8" });
  const version = /version "(?:1\.)?(\d+)/.exec(stderr ?? "")?.[1];
  if (Number(version) >= javaVersionMin) return undefined;
  const where = process.env.JAVA_HOME ? "in JAVA_HOME" : "on PATH";
  return `Kafka needs Java ${javaVersionMin} or later, and ${version ? `Java ${version}` : "none"} was found ${where}.`;
}

/** The program and its first parameters for a JVM with Kafka's jars, which favours a quick start over top speed. */
export async function javaCommand(): Promise<[string, ...string[]]> {
  const problem = javaProblem();
  if (problem) throw new Error(problem);
  return [
    java,
    "-Xmx768m",
    "-Xms128m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.awt.headless=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-cp",
    (await provideJars()).join(delimiter),
  ];
}

/**
 * Runs one of Kafka's main classes, or a single-file Java program (which needs a JDK), and gives its standard output.
 *
 * @example
 * await runJava("org.apache.kafka.tools.TopicCommand", ["--bootstrap-server", "127.0.0.1:9092", "--list"]);
 * await runJava("test/Produce.java", ["127.0.0.1:9092"], { input: "a line\n" });
 */
export async function runJava(
  classOrFile: string,
  parameters: readonly string[] = [],
  { input = "", timeoutMs = 120_000 }: { input?: string | Uint8Array; timeoutMs?: number } = {},
): Promise<string> {
  const [program, ...options] = await javaCommand();
  return new Promise((resolve, reject) => {
    const child = execFile(
      program,
      [...options, classOrFile, ...parameters],
      { timeout: timeoutMs, killSignal: "SIGKILL", maxBuffer: 256 * 2 ** 20 },
      (error, stdout, stderr) => {
        if (error) reject(new Error(`${classOrFile} failed (${error.signal ?? error.code}):\n${stderr}${stdout}`));
        else resolve(stdout);
      },
    );
    // A program that ends without reading its input is judged by its exit code.
    child.stdin?.on("error", () => {}).end(input);
  });
}
