import type { ReactNode } from "react";
import { Dish } from "../art/dish.tsx";
import { Heading } from "../heading.tsx";
import { links } from "../routes.ts";

interface MessagePageProps {
  title: string;
  children: ReactNode;
  /** A page that recovers by itself offers no way out. */
  waiting?: boolean;
}

export function MessagePage({ title, children, waiting }: MessagePageProps): ReactNode {
  return (
    <div className="message">
      <Dish />
      <Heading>{title}</Heading>
      <p className="muted">{children}</p>
      {!waiting && (
        <a className="button" href={links.home}>
          Browse restaurants
        </a>
      )}
    </div>
  );
}
