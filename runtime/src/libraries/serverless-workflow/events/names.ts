/** The service to which ingress, subscriptions and workflows hand events. */
export const inboxName = "cloudevents.inbox";

/** The topic that gets every event which a workflow produces. */
export const producedTopic = "workflow-events";

export const internal = { ingressPrivate: true, journalRetention: 0 } as const;
