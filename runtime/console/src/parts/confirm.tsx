import { useMutation, useQueryClient } from "@tanstack/react-query";
import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import { onSubmit } from "./form.tsx";
import { Notice } from "./page.tsx";

interface ConfirmProps {
  readonly label: string;
  readonly title: string;
  readonly confirmLabel: string;
  readonly isDangerous?: boolean;
  readonly act: (text: (name: string) => string) => Promise<unknown>;
  readonly children: ReactNode;
}

/** A button whose action is done only after a dialog has explained it. The dialog may hold fields. */
export function Confirm(props: ConfirmProps): ReactNode {
  // The dialog keeps the props that it opened with, so a refresh cannot change what is being confirmed.
  const [opened, setOpened] = useState<ConfirmProps>();
  return (
    <>
      <button type="button" className={props.isDangerous ? "danger" : undefined} onClick={() => setOpened(props)}>
        {props.label}
      </button>
      {opened && <Dialog {...opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}

function Dialog({ title, confirmLabel, isDangerous, act, children, onClose }: ConfirmProps & { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const client = useQueryClient();
  const { mutate, error, isPending } = useMutation({
    mutationFn: act,
    onSuccess() {
      dialog.current?.close();
      client.invalidateQueries();
    },
  });
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <form className="stack" onSubmit={onSubmit(mutate)}>
        <h2 id={titleId}>{title}</h2>
        {children}
        {error && <Notice tone="bad">{error.message}</Notice>}
        <div className="row end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Go back
          </button>
          <button type="submit" className={isDangerous ? "primary danger" : "primary"} disabled={isPending}>
            {confirmLabel}
          </button>
        </div>
      </form>
    </dialog>
  );
}
