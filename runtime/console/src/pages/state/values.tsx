import { type ReactNode, useState } from "react";
import { path, request, withQuery } from "../../api/request.ts";
import type { StateEdit, StateValue } from "../../api/views.ts";
import { bytesOf, jsonProblem, textOf } from "../../parts/bytes.ts";
import { Confirm } from "../../parts/confirm.tsx";
import { Field, submitOnControlEnter } from "../../parts/form.tsx";
import { Card, Empty, Notice } from "../../parts/page.tsx";
import { type Column, Table } from "../../parts/table.tsx";
import { Bytes } from "../../parts/value.tsx";
import type { ObjectAddress } from "../../shell/address.ts";

interface ValuesProps {
  readonly object: ObjectAddress;
  readonly state: readonly StateValue[];
  readonly isPast: boolean;
}

export function Values({ object: { service, key, scope }, state, isPast }: ValuesProps): ReactNode {
  const [isQueued, setQueued] = useState(false);

  /** Without a body it clears the value, and without a name all of them. */
  async function edit(name?: string, body?: Uint8Array<ArrayBuffer>): Promise<void> {
    const address = withQuery(path`/perdure/state/${service}`, { key, scope, name });
    const put = { method: "PUT", body, headers: { "content-type": "application/octet-stream" } };
    const { applied }: StateEdit = await (await request(address, body ? put : { method: "DELETE" })).json();
    setQueued(!applied);
  }

  const editor = (value?: StateValue): ReactNode => (
    <Confirm
      label={value ? "Edit" : "Add value"}
      title={value ? `Edit “${value.name}”` : "Add a value"}
      confirmLabel="Save"
      act={(text) => edit(value?.name ?? text("name"), encode(text("value"), text("format")))}
    >
      <ValueFields value={value} />
    </Confirm>
  );
  const clearer = (name?: string): ReactNode => (
    <Confirm
      label={name === undefined ? "Clear all" : "Clear"}
      title={name === undefined ? "Clear all state of this key?" : `Clear “${name}”?`}
      confirmLabel="Clear"
      isDangerous
      act={() => edit(name)}
    >
      <p>Handlers of “{key}” will find nothing there, once the writers that are ahead have finished.</p>
    </Confirm>
  );
  const columns: Column<StateValue>[] = [
    [
      "Name",
      ({ name }) => (
        <code className="clipped key" title={name}>
          {name}
        </code>
      ),
      "tight",
    ],
    ["Value", ({ base64 }) => <Bytes base64={base64} />, "fill all"],
  ];
  if (!isPast)
    columns.push([
      "Actions",
      (value) => (
        <>
          {editor(value)} {clearer(value.name)}
        </>
      ),
      "number",
    ]);
  const sorted = state.toSorted((one, other) => one.name.localeCompare(other.name));
  return (
    <Card
      title="Values"
      actions={
        !isPast && (
          <>
            {editor()}
            {state.length > 0 && clearer()}
          </>
        )
      }
    >
      {isQueued && (
        <Notice tone="warning">
          Your change is saved. It takes effect when the writers ahead of it have finished.
          <button type="button" onClick={() => setQueued(false)}>
            Dismiss
          </button>
        </Notice>
      )}
      <Table
        label="Values"
        rows={sorted}
        columns={columns}
        keyOf={({ name }) => name}
        empty={<Empty title="No state" />}
      />
    </Card>
  );
}

function ValueFields({ value }: { value: StateValue | undefined }): ReactNode {
  const text = value ? textOf(bytesOf(value.base64)) : "";
  // A text area would turn a carriage return into a line feed.
  const isBinary = text === undefined || text.includes("\r");
  const format = isBinary ? "Base64" : value && jsonProblem(text) ? "Text" : "JSON";
  return (
    <>
      {!value && (
        <Field label="Name">
          <input name="name" required />
        </Field>
      )}
      <Field label="Value">
        <textarea
          name="value"
          rows={8}
          spellCheck={false}
          defaultValue={isBinary ? value?.base64 : text}
          onKeyDown={submitOnControlEnter}
        />
      </Field>
      <Field label="Format">
        <select name="format" defaultValue={format}>
          <option>JSON</option>
          <option>Text</option>
          <option>Base64</option>
        </select>
      </Field>
      <p className="muted">This overwrites whatever the value is by then. The other values stay.</p>
    </>
  );
}

function encode(text: string, format: string): Uint8Array<ArrayBuffer> {
  const problem = format === "JSON" && jsonProblem(text);
  if (problem) throw new Error(`The value is not JSON: ${problem}`);
  try {
    return format === "Base64" ? bytesOf(text) : new TextEncoder().encode(text);
  } catch {
    throw new Error("The value is not Base64.");
  }
}
