/**
 * Kafka's jars. jars.json gives the SHA-256 of each: the runtime class path of kafka_2.13 and kafka-tools, less
 * Connect and Streams, plus slf4j-simple.
 */
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import http from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import checksums from "./jars.json" with { type: "json" };

const central = "https://repo.maven.apache.org/maven2";
const downloadTimeoutMs = 600_000;

interface Jar {
  readonly group: string;
  readonly artifact: string;
  readonly version: string;
  readonly file: string;
  readonly sha256: string;
}

interface JarOptions {
  /** SHA-256 by `group:artifact:version`. */
  readonly wanted?: Readonly<Record<string, string>>;
  readonly folder?: string;
  /** The URL of a Maven repository to use in place of Central. */
  readonly mirror?: string;
}

/** Fetches the jars that the folder lacks, and gives the paths of all. Several processes may do so at once. */
export async function provideJars({
  wanted = checksums,
  folder = join(import.meta.dirname, "../../.cache/kafka"),
  mirror = process.env.MAVEN_MIRROR_URL,
}: JarOptions = {}): Promise<string[]> {
  const jars = Object.entries(wanted).map(([coordinates, sha256]): Jar => {
    const [group = "", artifact = "", version = ""] = coordinates.split(":");
    return { group, artifact, version, sha256, file: `${artifact}-${version}.jar` };
  });
  const missing = jars.filter((jar) => !existsSync(join(folder, jar.file)));
  if (missing.length > 0) {
    console.error(`Fetching ${missing.length} of Kafka's jars into ${folder}...`);
    await mkdir(folder, { recursive: true });
    const staging = await mkdtemp(join(folder, "partial-"));
    try {
      // Where Maven is installed, its settings know this machine's mirrors, proxies and credentials.
      if (!mirror && spawnSync("mvn", ["--version"]).status === 0) await copyWithMaven(missing, staging);
      else await download(missing, staging, mirror || central);
      for (const jar of missing) {
        await verify(jar, staging);
        await rename(join(staging, jar.file), join(folder, jar.file));
      }
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  }
  return jars.map((jar) => join(folder, jar.file));
}

async function verify(jar: Jar, folder: string): Promise<void> {
  const found = createHash("sha256")
    .update(await readFile(join(folder, jar.file)))
    .digest("hex");
  if (found !== jar.sha256) throw new Error(`${jar.file} has the SHA-256 ${found}, but ${jar.sha256} was expected`);
}

async function download(jars: readonly Jar[], folder: string, repository: string): Promise<void> {
  const restoreProxy = http.setGlobalProxyFromEnv();
  try {
    for (const jar of jars) {
      const path = `${jar.group.replaceAll(".", "/")}/${jar.artifact}/${jar.version}/${jar.file}`;
      const url = `${repository.replace(/\/+$/, "")}/${path}`;
      try {
        const response = await fetch(url, { signal: AbortSignal.timeout(downloadTimeoutMs) });
        if (!response.ok) throw new Error(`HTTP ${response.status}`);
        await writeFile(join(folder, jar.file), await response.bytes());
      } catch (error) {
        const { message, cause } = error as Error;
        const reason = cause instanceof Error ? cause.message : message;
        throw new Error(`Cannot fetch ${url}: ${reason}. MAVEN_MIRROR_URL names a mirror, and HTTPS_PROXY a proxy.`);
      }
    }
  } finally {
    restoreProxy();
  }
}

async function copyWithMaven(jars: readonly Jar[], folder: string): Promise<void> {
  const items = jars.map(
    ({ group, artifact, version }) =>
      `<artifactItem><groupId>${group}</groupId><artifactId>${artifact}</artifactId>
       <version>${version}</version></artifactItem>`,
  );
  const project = `<project><modelVersion>4.0.0</modelVersion>
    <groupId>local</groupId><artifactId>kafka-jars</artifactId><version>1</version>
    <build><plugins><plugin><artifactId>maven-dependency-plugin</artifactId><configuration>
      <outputDirectory>.</outputDirectory><artifactItems>${items.join("")}</artifactItems>
    </configuration></plugin></plugins></build></project>`;
  await writeFile(join(folder, "pom.xml"), project);
  const options = { cwd: folder, timeout: downloadTimeoutMs };
  await promisify(execFile)("mvn", ["--batch-mode", "--quiet", "dependency:copy"], options).catch((error) => {
    throw new Error(`Maven cannot fetch Kafka's jars; set MAVEN_MIRROR_URL to do without it.\n${error.stdout}`);
  });
}
