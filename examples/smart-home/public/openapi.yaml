openapi: 3.0.3
info:
  title: Smart home
  version: "1"
servers:
  - url: /
paths:
  /devices:
    get:
      operationId: listDevices
      parameters:
        - { name: room, in: query, schema: { type: string } }
      responses:
        "200":
          description: The devices of the home, or of one room
          content:
            application/json:
              schema:
                type: object
                properties:
                  devices: { type: array, items: { $ref: "#/components/schemas/Device" } }
  /devices/{room}/{kind}:
    parameters:
      - { name: room, in: path, required: true, schema: { type: string, pattern: "^[a-z][a-z0-9-]{0,39}$" } }
      - { name: kind, in: path, required: true, schema: { $ref: "#/components/schemas/Kind" } }
    get:
      operationId: getDevice
      responses:
        "200": { $ref: "#/components/responses/Device" }
        "404": { $ref: "#/components/responses/Refusal" }
    post:
      operationId: createDevice
      parameters:
        - $ref: "#/components/parameters/IdempotencyKey"
      requestBody: { $ref: "#/components/requestBodies/State" }
      responses:
        "201": { $ref: "#/components/responses/Device" }
        4XX: { $ref: "#/components/responses/Refusal" }
    put:
      operationId: updateDevice
      summary: Replaces the state. What is left out becomes false or null.
      parameters:
        - $ref: "#/components/parameters/IdempotencyKey"
        - $ref: "#/components/parameters/IfVersion"
      requestBody: { $ref: "#/components/requestBodies/State" }
      responses:
        "200": { $ref: "#/components/responses/Device" }
        4XX: { $ref: "#/components/responses/Refusal" }
    patch:
      operationId: patchDevice
      summary: Sets the fields that are given, also to false or null, and keeps the rest.
      parameters:
        - $ref: "#/components/parameters/IdempotencyKey"
        - $ref: "#/components/parameters/IfVersion"
      requestBody: { $ref: "#/components/requestBodies/State" }
      responses:
        "200": { $ref: "#/components/responses/Device" }
        4XX: { $ref: "#/components/responses/Refusal" }
  /events:
    post:
      operationId: sendEvent
      summary: Takes a CloudEvent, in structured or binary mode. A repeat of its source and id changes nothing.
      requestBody:
        required: true
        content:
          application/cloudevents+json:
            schema:
              type: object
              required: [specversion, id, source, type, subject]
              properties:
                specversion: { type: string, enum: ["1.0"] }
                id: { type: string }
                source: { type: string }
                type: { type: string, enum: [home.device.create, home.device.update, home.device.patch] }
                subject: { type: string, example: hallway/lights }
                data: { $ref: "#/components/schemas/State" }
      responses:
        "200": { $ref: "#/components/responses/Device" }
        4XX: { $ref: "#/components/responses/Refusal" }
    get:
      operationId: watchEvents
      responses:
        "200":
          description: The CloudEvents home.device.created and home.device.state-changed, from now on
          content: { text/event-stream: {} }
components:
  parameters:
    IdempotencyKey: { name: Idempotency-Key, in: header, schema: { type: string } }
    IfVersion:
      name: If-Version
      in: header
      description: The write is refused with 412 unless the device is at this version.
      schema: { type: integer }
  requestBodies:
    State:
      required: true
      content: { application/json: { schema: { $ref: "#/components/schemas/State" } } }
  responses:
    Device:
      description: The device
      content: { application/json: { schema: { $ref: "#/components/schemas/Device" } } }
    Refusal:
      description: A bad request (400), no such device (404), one that exists (409), or another version (412)
      content: { application/json: { schema: { type: object, properties: { message: { type: string } } } } }
  schemas:
    Kind: { type: string, enum: [thermometer, heater, air-conditioning, lights, motion-sensor, blinds] }
    State:
      type: object
      properties:
        celsius: { type: number, nullable: true, description: Of a thermometer }
        desiredCelsius: { type: number, nullable: true, description: Of a thermometer }
        "on": { type: boolean, description: "Of a heater, air conditioning or lights" }
        motion: { type: boolean, description: Of a motion sensor }
        open: { type: boolean, description: Of blinds }
    Device:
      type: object
      properties:
        room: { type: string }
        kind: { $ref: "#/components/schemas/Kind" }
        version: { type: integer }
        state: { $ref: "#/components/schemas/State" }
