import { cloneElement, type KeyboardEvent, type ReactElement, type ReactNode, type SubmitEvent, useId } from "react";

export function Field({ label, children }: { label: string; children: ReactElement<{ id?: string }> }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {cloneElement(children, { id })}
    </div>
  );
}

/** Gives `act` a reader of the form's fields, which include the button that was pressed. */
export function onSubmit(act: (text: (name: string) => string) => void): (event: SubmitEvent<HTMLFormElement>) => void {
  return (event) => {
    event.preventDefault();
    const data = new FormData(event.currentTarget, event.nativeEvent.submitter);
    act((name) => String(data.get(name) ?? ""));
  };
}

export function submitOnControlEnter(event: KeyboardEvent<HTMLTextAreaElement>): void {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  // A click, unlike requestSubmit, does nothing while the button is disabled.
  event.currentTarget.form?.querySelector<HTMLElement>("[type=submit]")?.click();
}
