import type { ReactNode } from "react";
import { useLive } from "../api/request.ts";
import type { ClusterView } from "../api/views.ts";
import { Badge, Card, Empty, Facts, Loaded, Page } from "../parts/page.tsx";
import { type Column, Table } from "../parts/table.tsx";

const count = (number: number | undefined): string => number?.toLocaleString() ?? "–";

const partitionColumns: Column<ClusterView["partitions"][number]>[] = [
  ["Partition", ({ partition }) => partition, "tight"],
  [
    "State",
    ({ serving, error }) => (
      <>
        <Badge tone={serving ? "good" : "bad"}>{serving ? "Serving" : "Not serving"}</Badge>{" "}
        <span className="failure">{error}</span>
      </>
    ),
  ],
  ["Owner", ({ owner }) => <code>{owner}</code>],
  ["Epoch", ({ epoch }) => count(epoch), "number"],
  ["Log position", ({ position }) => count(position), "number"],
  ["Checkpoint", ({ checkpointPosition }) => count(checkpointPosition), "number"],
  ["Since snapshot", ({ recordsSinceSnapshot }) => count(recordsSinceSnapshot), "number"],
  ["Outbox", ({ outboxMessages }) => count(outboxMessages), "number"],
];

export function ClusterPage(): ReactNode {
  const query = useLive<ClusterView>("/perdure/cluster");
  return (
    <Page title="Cluster" about="The nodes, and the partitions that each owns.">
      <Loaded query={query}>{(cluster) => <Cluster {...cluster} />}</Loaded>
    </Page>
  );
}

function Cluster({ kind, self, nodes, partitions }: ClusterView): ReactNode {
  const serving = `${partitions.filter((one) => one.serving).length} of ${partitions.length}`;
  const nodeColumns: Column<ClusterView["nodes"][number]>[] = [
    [
      "Node",
      ({ id }) => (
        <>
          <code>{id}</code> {id === self && <Badge tone="active">This node</Badge>}
        </>
      ),
    ],
    ["Address", ({ address }) => address || "–"],
    ["Partitions", ({ id }) => partitions.filter(({ owner }) => owner === id).length, "number"],
  ];
  return (
    <>
      <Facts
        facts={{ Storage: kind === "kafka" ? "Kafka" : "Local", Nodes: nodes.length, "Partitions serving": serving }}
      />
      <Card title="Nodes">
        <Table
          label="Nodes"
          rows={nodes}
          columns={nodeColumns}
          keyOf={({ id }) => id}
          empty={<Empty title="No node has joined" />}
        />
      </Card>
      <Card title="Partitions">
        <Table label="Partitions" rows={partitions} columns={partitionColumns} keyOf={({ partition }) => partition} />
      </Card>
    </>
  );
}
