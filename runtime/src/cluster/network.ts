import type { Ask, Wait } from "../partition/asks.ts";
import type { Member } from "./membership.ts";

export type PeerMessage =
  | { readonly type: "ask"; readonly partition: number; readonly ask: Ask }
  | { readonly type: "status" }
  // The sender has changed the metadata, and wants the change seen here before it tells its caller.
  | { readonly type: "refreshMetadata" };

export type PeerHandler = (message: PeerMessage, wait: Wait) => Promise<unknown>;

/** Carries messages between the nodes of one cluster, and between no others. */
export interface Network {
  /** Resolves to the address at which other nodes reach this one. */
  listen(handler: PeerHandler): Promise<string>;
  /** Rejects with `NotOwner` if the message was not handled, and with `Unavailable` if it may have been. */
  send(to: Member, message: PeerMessage, wait?: Wait): Promise<unknown>;
  /** Gives up on all that was sent to any other member: a frozen node never closes its connections. */
  keepOnly(members: readonly Member[]): void;
  close(): Promise<void>;
}
