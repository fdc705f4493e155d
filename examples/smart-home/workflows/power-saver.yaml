id: power-saver
name: Save power every minute
description: Closes the blinds of a room that is being cooled. Where they stay open, daylight replaces the lights.
specVersion: "0.8"
autoRetries: true
start:
  stateName: Look for waste
  schedule: { cron: "0 * * * * *" }
functions:
  - { name: listDevices, operation: "http://127.0.0.1:3000/openapi.yaml#listDevices" }
  - { name: patchDevice, operation: "http://127.0.0.1:3000/openapi.yaml#patchDevice" }
states:
  - name: Look for waste
    type: operation
    actions:
      - functionRef: listDevices
    stateDataFilter:
      output: >-
        ${ { changes: [.devices | group_by(.room)[] | INDEX(.kind) | select(.blinds.state.open)
          | if .["air-conditioning"].state.on then .blinds + { state: { open: false } }
            elif .lights.state.on then .lights + { state: { on: false } }
            else empty end] } }
    transition: Save
  - name: Save
    type: foreach
    inputCollection: ${ .changes }
    iterationParam: change
    actions:
      - functionRef:
          refName: patchDevice
          arguments: { room: "${ .change.room }", kind: "${ .change.kind }", body: "${ .change.state }" }
    end: true
