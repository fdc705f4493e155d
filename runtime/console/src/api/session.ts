import { useSyncExternalStore } from "react";

interface Session {
  readonly token: string | null;
  readonly isRefused: boolean;
  readonly isReachable: boolean;
  readonly isLive: boolean;
}

const tokenName = "perdure-admin-token";
const listeners = new Set<() => void>();
let session: Session = { token: sessionStorage.getItem(tokenName), isRefused: false, isReachable: true, isLive: true };

export const currentSession = (): Session => session;

/** The token lasts as long as the tab, and is never in a URL or a cookie. */
export function changeSession(change: Partial<Session>): void {
  if (Object.entries(change).every(([name, value]) => session[name as keyof Session] === value)) return;
  session = { ...session, ...change };
  if (session.token === null) sessionStorage.removeItem(tokenName);
  else sessionStorage.setItem(tokenName, session.token);
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const useSession = (): Session => useSyncExternalStore(subscribe, currentSession);
