id: motion-lights
name: Lights on for ten seconds on motion
specVersion: "0.8"
autoRetries: true
start: Sensor
events:
  - name: sensorChanged
    type: home.device.state-changed
    source: /smart-home
    correlation:
      - { contextAttributeName: kind, contextAttributeValue: motion-sensor }
functions:
  - { name: patchDevice, operation: "http://127.0.0.1:3000/openapi.yaml#patchDevice" }
errors:
  - { name: No lights, code: "404" }
  - { name: Written since, code: "412" }
states:
  - name: Sensor
    type: event
    onEvents:
      - eventRefs: [sensorChanged]
        eventDataFilter: { data: "${ {room, motion: .state.motion} }" }
    transition: Motion?
  - name: Motion?
    type: switch
    dataConditions:
      - { condition: "${ .motion }", transition: Lights on }
    defaultCondition: { end: true }
  - name: Lights on
    type: operation
    actions:
      - functionRef: { refName: patchDevice, arguments: { room: "${ .room }", kind: lights, "on": true } }
        actionDataFilter: { results: "${ {version} }" }
    onErrors:
      - { errorRef: No lights, end: true }
    transition: Wait
  - name: Wait
    type: sleep
    duration: PT10S
    transition: Lights off
  # New motion writes to the lights again. This write is then refused, and the later instance switches them off.
  - name: Lights off
    type: operation
    actions:
      - functionRef:
          refName: patchDevice
          arguments: { room: "${ .room }", kind: lights, "on": false, If-Version: "${ .version }" }
    onErrors:
      - { errorRef: Written since, end: true }
    end: true
