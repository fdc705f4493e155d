import fc from "fast-check";

const record = (fields, requiredKeys) => fc.record(fields, { requiredKeys, noNullPrototype: true });
const some = (required, optional = {}) => record({ ...required, ...optional }, Object.keys(required));
const typed = (type, required = {}, optional = {}) => some({ type: fc.constant(type), ...required }, optional);
const list = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });

const text = fc.string({ unit: "binary" });
const word = fc.string({ unit: "binary", minLength: 1 });
const bytes = fc.uint8Array({ maxLength: 200 });
const id = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const ms = fc.maxSafeNat();
const pair = fc.tuple(text, text);
const signal = fc.oneof(id, text);

/** Any message that each side may send in a version, in the form in which it is decoded. */
export function arbitraryMessages(version) {
  const since = (first, fields) => (version >= first ? fields : {});
  const scope = since(7, { scope: word });
  const outcome = fc.oneof(bytes, some({ code: id, message: text }, since(6, { metadata: list(pair, 1) })));
  const result = fc.option(outcome);
  const target = some({ service: text, handler: text, key: text }, scope);
  const request = some(
    { target, input: bytes, headers: list(pair) },
    { idempotencyKey: word, ...since(7, { limitKey: word }) },
  );
  const ref = fc.oneof(
    some({ by: fc.constant("id"), id: text }),
    some({ by: fc.constant("idempotencyKey"), target, idempotencyKey: word }),
    some({ by: fc.constant("workflow"), service: text, key: text }, scope),
  );
  const commands = Object.entries({
    input: { value: bytes, headers: list(pair) },
    output: { result: outcome },
    getState: { key: text, value: fc.option(bytes) },
    getStateKeys: { keys: list(text) },
    getLazyState: { key: text, completionId: id },
    getLazyStateKeys: { completionId: id },
    setState: { key: text, value: bytes },
    clearState: { key: text },
    clearAllState: {},
    getPromise: { key: text, completionId: id },
    peekPromise: { key: text, completionId: id },
    completePromise: { key: text, result: outcome, completionId: id },
    sleep: { wakeAtMs: ms, completionId: id },
    call: { request, idCompletionId: id, completionId: id },
    send: { request, startAtMs: ms, idCompletionId: id },
    sendSignal: { invocationId: text, signal, result },
    run: { completionId: id },
    attach: { ref, completionId: id },
    getOutput: { ref, completionId: id },
    completeAwakeable: { awakeableId: text, result: outcome },
  }).map(([type, fields]) => typed(type, fields, { name: word }));
  commands.push(typed("custom", { code: fc.integer({ min: 0xfc00, max: 0xffff }), payload: bytes }));

  const future = (depth) =>
    some({
      combinator: version >= 7 ? fc.constantFrom("race", "allSettled", "any", "all") : fc.constant("race"),
      completions: list(id),
      signals: fc.tuple(list(id), list(text)).map((lists) => lists.flat()),
      nested: depth > 0 && version >= 7 ? list(future(depth - 1)) : fc.constant([]),
    });
  const command = some({ index: id }, { name: word, type: fc.constantFrom("run", "call", "custom") });
  const behavior = since(7, { behavior: fc.constantFrom("pause", "fail") });
  const error = some({ code: id, message: text }, { stack: word, command, retryDelayMs: ms, ...behavior });
  const start = {
    awakeableStem: bytes,
    invocationId: text,
    knownEntries: id,
    state: list(fc.tuple(text, bytes)).map((entries) => new Map(entries)),
    partialState: fc.boolean(),
    key: text,
    retriesSinceLastEntry: id,
    sinceLastEntryMs: ms,
    ...since(6, { randomSeed: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }) }),
  };
  const completable = "getLazyState getPromise peekPromise completePromise sleep call run attach getOutput".split(" ");
  return {
    fromSdk: fc.oneof(
      ...commands,
      typed("proposeRun", { completionId: id, result: outcome }),
      typed("suspend", { awaiting: future(2) }),
      typed("error", { error }),
      typed("end"),
      ...(version >= 7 ? [typed("awaiting", { awaiting: future(2), running: fc.boolean() })] : []),
    ),
    fromRuntime: fc.oneof(
      ...commands,
      typed("start", start, since(7, { scope: word, limitKey: word, idempotencyKey: word })),
      typed("completion", { of: fc.constantFrom(...completable), completionId: id, result }),
      typed("invocationId", { completionId: id, invocationId: text }),
      typed("stateKeys", { completionId: id, keys: list(text) }),
      typed("signal", { signal, result }),
      typed("commandAck", { commandIndex: id }),
      typed("runAck", { completionId: id }),
    ),
  };
}
