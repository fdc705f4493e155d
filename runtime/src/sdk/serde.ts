import type { Bytes } from "../protocol/journal.ts";
import type { Loose } from "./loose.ts";
import type { Serde } from "./shared-types.ts";

export const noBytes: Bytes = Buffer.alloc(0);
const byteOrderMark = 0xfeff;

class JsonSerde<T> implements Serde<T> {
  contentType: string | undefined = "application/json";
  readonly jsonSchema?: object;

  constructor(jsonSchema?: object) {
    this.jsonSchema = jsonSchema;
  }

  serialize(value: T): Uint8Array {
    const text: string | undefined = JSON.stringify(value);
    return text === undefined ? noBytes : Buffer.from(text);
  }

  deserialize(data: Uint8Array): T {
    if (data.length === 0) return undefined as T;
    const text = (Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.length)).toString();
    return JSON.parse(text.charCodeAt(0) === byteOrderMark ? text.slice(1) : text);
  }

  /** JSON that is described by a JSON Schema in the service's manifest, but not checked against it. */
  schema<U>(jsonSchema: object): Serde<U> {
    return new JsonSerde<U>(jsonSchema);
  }
}

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Validation = { readonly value?: unknown; readonly issues?: readonly Issue[] | undefined };

/** The part of https://standardschema.dev that is used here. */
export interface StandardSchema {
  readonly "~standard": {
    readonly validate: (value: unknown, options?: Loose) => Validation | Promise<Validation>;
    readonly types?: { readonly output: unknown } | undefined;
    readonly jsonSchema?: { readonly output: (options: Loose) => object };
  };
}

type Options = Record<string, unknown>;

class SchemaSerde<T> extends JsonSerde<T> {
  readonly #standard: StandardSchema["~standard"];
  readonly #validateOptions: Options | undefined;

  constructor(schema: StandardSchema, validateOptions?: Options, jsonSchemaOptions?: Options) {
    if (typeof schema?.["~standard"]?.validate !== "function") {
      throw new TypeError("serde.schema takes a Standard Schema, such as zod's; for JSON Schema use serde.json.schema");
    }
    super(jsonSchemaOf(schema, jsonSchemaOptions));
    this.#standard = schema["~standard"];
    this.#validateOptions = validateOptions;
    // A schema that accepts nothing at all must not make callers send a content type.
    const ofNothing = this.#validate(undefined);
    if (ofNothing && !ofNothing.issues) this.contentType = undefined;
  }

  override deserialize(data: Uint8Array): T {
    const result = this.#validate(super.deserialize(data));
    if (!result) throw new TypeError("The schema validates asynchronously, which a serde cannot wait for");
    if (!result.issues) return result.value as T;
    throw new TypeError(`Standard schema validation failed:\n${result.issues.map(describeIssue).join("\n")}`);
  }

  #validate(value: unknown): Validation | undefined {
    const result = this.#standard.validate(value, this.#validateOptions);
    if (!(result instanceof Promise)) return result;
    result.catch(() => {});
    return undefined;
  }
}

function jsonSchemaOf(schema: StandardSchema, libraryOptions: Options | undefined): object | undefined {
  try {
    return schema["~standard"].jsonSchema?.output({ target: "draft-2020-12", libraryOptions });
  } catch {
    // Transforms and dates have no JSON Schema, and validation does not need one.
    return undefined;
  }
}

function describeIssue({ message, path }: Issue): string {
  if (!path?.length) return `* ${message}`;
  const segments = Array.from(path, (segment) => String(typeof segment === "object" ? segment.key : segment));
  return `* (at /${segments.join("/")}) ${message}`;
}

const binary: Serde<Uint8Array> = {
  contentType: "application/octet-stream",
  serialize: (value) => value,
  deserialize: (data) => data,
};

const empty: Serde<void> = {
  serialize(value) {
    if (value !== undefined) throw new TypeError(`Expected no value, but found one of type ${typeof value}`);
    return noBytes;
  },
  deserialize(data) {
    if (data.length > 0) throw new TypeError(`Expected no data, but found ${data.length} bytes`);
  },
};

/**
 * How values become bytes. `json` is the default everywhere but in generic calls, which use `binary`.
 *
 * @example
 * const greet = createServiceHandler({ input: serde.schema(z.object({ name: z.string() })) }, async (ctx, input) => {
 *   return `Hello, ${input.name}`;
 * });
 */
export const serde = {
  JsonSerde,
  json: new JsonSerde<Loose>(),
  binary,
  empty,
  /** JSON that is validated, when read, by any Standard Schema. */
  schema<S extends StandardSchema>(
    schema: S,
    validateOptions?: Options,
    jsonSchemaOptions?: Options,
  ): Serde<NonNullable<S["~standard"]["types"]>["output"]> {
    return new SchemaSerde(schema, validateOptions, jsonSchemaOptions);
  },
};

// In process the runtime keeps the very bytes that it is given, so any that a handler could still reach are copied.

export function encode<T>(format: Serde<T>, value: T): Bytes {
  const bytes = format.serialize(value);
  if (format instanceof JsonSerde) return bytes;
  if (bytes instanceof Uint8Array) return Buffer.from(bytes);
  throw new TypeError(`A serde must give a Uint8Array, but gave ${typeof bytes}: did you mean to use serde.json?`);
}

export function decode<T>(format: Serde<T>, bytes: Bytes): T {
  return format.deserialize(format instanceof JsonSerde ? bytes : new Uint8Array(bytes));
}
