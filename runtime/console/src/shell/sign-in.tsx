import { useQueryClient } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { changeSession, useSession } from "../api/session.ts";
import { Field, onSubmit } from "../parts/form.tsx";
import { Notice } from "../parts/page.tsx";
import logo from "./logo.svg";

export function SignIn(): ReactNode {
  const { token } = useSession();
  const client = useQueryClient();
  const signIn = onSubmit((text) => {
    client.clear();
    changeSession({ token: text("token").trim(), isRefused: false });
  });
  return (
    <main className="sign-in">
      <title>Sign in · Perdure</title>
      <form className="card padded stack" onSubmit={signIn}>
        <img src={logo} alt="" width={36} height={36} />
        <h1>Sign in to Perdure</h1>
        <p className="muted">This server asks for its admin token. It is kept until you close the tab.</p>
        {token !== null && <Notice tone="bad">The server refused that token.</Notice>}
        <Field label="Admin token">
          <input name="token" type="password" required pattern="\s*[!-~]+\s*" title="ASCII, with no spaces" />
        </Field>
        <button type="submit" className="primary">
          Sign in
        </button>
      </form>
    </main>
  );
}
