import { type ReactNode, useState } from "react";
import type { PayloadView } from "../api/views.ts";
import { bytesOf, indented, textOf } from "./bytes.ts";

const inlineCharactersMax = 60;
const colouredCharactersMax = 20_000;

/** Users' data: on one line if it is short, else a line that opens. */
export function Text({ text, isOpen = false }: { text: string; isOpen?: boolean }): ReactNode {
  const [isShown, setShown] = useState(isOpen);
  if (text === "") return <span className="muted">empty</span>;
  if (text.length <= inlineCharactersMax) return <code className="value">{coloured(text)}</code>;
  return (
    <details className="value" open={isShown} onToggle={(event) => setShown(event.currentTarget.open)}>
      <summary>{isShown ? `${text.length.toLocaleString()} characters` : coloured(text.slice(0, 200))}</summary>
      {isShown && <pre>{text.length > colouredCharactersMax ? text : coloured(indented(text))}</pre>}
    </details>
  );
}

export function Bytes({ base64, isOpen }: { base64: string; isOpen?: boolean }): ReactNode {
  const text = textOf(bytesOf(base64));
  return <Text text={text ?? `base64: ${base64}`} isOpen={isOpen} />;
}

export function Payload({ payload, isOpen }: { payload: PayloadView; isOpen?: boolean }): ReactNode {
  return (
    <>
      <Text text={payload.text ?? `base64: ${payload.base64}`} isOpen={isOpen} />
      {payload.cut && <p className="muted">Only the start of {payload.bytes.toLocaleString()} bytes is shown.</p>}
    </>
  );
}

function coloured(text: string): ReactNode {
  if (!/^[[{"\d-]|^(true|false|null)$/.test(text)) return text;
  const parts = text.split(/("[^"\\]*(?:\\.[^"\\]*)*(?:"|$):?|-?\d[\d.eE+-]*|true|false|null)/);
  return parts.map((part, index) => {
    if (index % 2 === 0) return part;
    const kind = part.endsWith('":') ? "name" : part.startsWith('"') ? "string" : "literal";
    return (
      <span key={index} className={`json-${kind}`}>
        {part}
      </span>
    );
  });
}
