id: hold-temperature
name: Hold the desired temperature
specVersion: "0.8"
autoRetries: true
start: Reading
events:
  - name: thermometerChanged
    type: home.device.state-changed
    source: /smart-home
    correlation:
      - { contextAttributeName: kind, contextAttributeValue: thermometer }
functions:
  - { name: listDevices, operation: "http://127.0.0.1:3000/openapi.yaml#listDevices" }
  - { name: patchDevice, operation: "http://127.0.0.1:3000/openapi.yaml#patchDevice" }
constants:
  toleranceCelsius: 0.5
states:
  - name: Reading
    type: event
    onEvents:
      - eventRefs: [thermometerChanged]
        eventDataFilter: { data: "${ {room} }" }
    transition: Compare
  - name: Compare
    type: operation
    actions:
      - functionRef: { refName: listDevices, arguments: { room: "${ .room }" } }
    stateDataFilter:
      output: >-
        ${ (.devices[] | select(.kind == "thermometer") | .state
            | if .celsius and .desiredCelsius then .celsius - .desiredCelsius else 0 end) as $excess
          | { heater: ($excess < -$CONST.toleranceCelsius), "air-conditioning": ($excess > $CONST.toleranceCelsius) } as $wanted
          | { room, changes: [.devices[] | select($wanted[.kind] != null and $wanted[.kind] != .state.on)
                                         | { room, kind, on: $wanted[.kind] }] } }
    transition: Settled?
  - name: Settled?
    type: switch
    dataConditions:
      - { condition: "${ .changes == [] }", end: true }
    defaultCondition: { transition: Switch over }
  # Instances for two readings may overlap, so each looks again after it has acted.
  - name: Switch over
    type: foreach
    inputCollection: ${ .changes }
    iterationParam: change
    actions:
      - functionRef:
          refName: patchDevice
          arguments: { room: "${ .change.room }", kind: "${ .change.kind }", "on": "${ .change.on }" }
    transition: Compare
