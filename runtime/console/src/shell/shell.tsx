import { useQueryClient } from "@tanstack/react-query";
import { Component, type ReactNode, useEffect, useRef, useState } from "react";
import { Link, Redirect, Route, Switch, useLocation } from "wouter";
import { changeSession, useSession } from "../api/session.ts";
import { Empty, Notice, Page } from "../parts/page.tsx";
import logo from "./logo.svg";
import { pages } from "./pages.ts";
import { useShortcuts } from "./shortcuts.ts";
import { SignIn } from "./sign-in.tsx";

export function Shell(): ReactNode {
  const { isRefused } = useSession();
  const [location] = useLocation();
  const main = useRef<HTMLElement>(null);
  const shown = useRef(location);
  useShortcuts();
  useEffect(() => {
    // As after a page load, reading and tabbing begin at the top of the new page.
    if (shown.current !== location) main.current?.focus();
    shown.current = location;
  }, [location]);

  if (isRefused) return <SignIn />;
  return (
    <div className="shell">
      <header className="sidebar">
        <a className="skip" href="#main">
          Skip to the content
        </a>
        <Link className="brand" href="/services">
          <img src={logo} alt="" width={24} height={24} /> Perdure
        </Link>
        <nav aria-label="Pages">
          {pages.map(
            ({ path, menu }) =>
              menu && (
                <Link key={path} href={path} aria-current={location.startsWith(path) ? "page" : undefined}>
                  <menu.icon size={16} aria-hidden /> {menu.label} <kbd aria-hidden>g {menu.letter}</kbd>
                </Link>
              ),
          )}
        </nav>
        <Preferences />
      </header>
      <main id="main" ref={main} tabIndex={-1} key={location}>
        <Boundary>
          <Switch>
            {pages.map(({ path, component: Content }) => (
              <Route key={path} path={path}>
                <Content />
              </Route>
            ))}
            <Route path="/">
              <Redirect to="/services" replace />
            </Route>
            <Route>
              <Page title="No such page">
                <Empty title="The console has no page at this address">Choose one from the menu.</Empty>
              </Page>
            </Route>
          </Switch>
        </Boundary>
      </main>
    </div>
  );
}

function Preferences(): ReactNode {
  const { token, isLive, isReachable } = useSession();
  const client = useQueryClient();
  const [theme, setTheme] = useState(() => localStorage.getItem("perdure-theme") ?? "system");
  useEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem("perdure-theme", theme);
  }, [theme]);

  function signOut(): void {
    changeSession({ token: null, isRefused: true });
    client.clear();
  }

  return (
    <div className="preferences">
      <label>
        Live updates
        <input type="checkbox" checked={isLive} onChange={() => changeSession({ isLive: !isLive })} />
      </label>
      <label>
        Theme
        <select value={theme} onChange={(event) => setTheme(event.target.value)}>
          <option value="system">System</option>
          <option value="light">Light</option>
          <option value="dark">Dark</option>
        </select>
      </label>
      {token !== null && (
        <button type="button" onClick={signOut}>
          Sign out
        </button>
      )}
      <output className={`connection ${isReachable ? "good" : "bad"}`}>
        {isReachable ? location.host : "Not connected"}
      </output>
    </div>
  );
}

class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown): { error: unknown } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? <Notice tone="bad">This page could not be shown. {String(error)}</Notice> : this.props.children;
  }
}
