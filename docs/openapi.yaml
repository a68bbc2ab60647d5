openapi: 3.0.3
info:
  title: smsq
  version: "1"
  description: Send SMS, find them, read their status and cancel them.
  license: {name: Apache-2.0}
servers:
  - url: /
security:
  - bearer: []
  - basic: []
  - {}
tags:
  - {name: operator, description: "For http.token. A watch key may use those with GET, and other apps none."}

paths:
  /v1/messages:
    get:
      operationId: listMessages
      summary: Find jobs in the log
      parameters:
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/campaign"
        - $ref: "#/components/parameters/tag"
        - $ref: "#/components/parameters/status"
        - $ref: "#/components/parameters/provider"
        - $ref: "#/components/parameters/app"
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
      responses:
        "200":
          description: Each job's latest event, newest job first.
          content: {application/json: {schema: {$ref: "#/components/schemas/MessagePage"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
    post:
      operationId: send
      summary: Store a job or an array of jobs
      description: Every job is validated before any is stored. The body may have 4 MiB.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/Job"
                - {type: array, minItems: 1, maxItems: 1000, items: {$ref: "#/components/schemas/Job"}}
            example: {id: order-1042, to: "+77015550101", from: Acme, text: Your code is 481516}
      responses:
        "202":
          description: Stored. An array is answered with an array, in the same order.
          headers:
            Location:
              description: The path of a single job.
              schema: {type: string}
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Accepted"
                  - {type: array, items: {$ref: "#/components/schemas/Accepted"}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413":
          description: The body, the array or a job is too large.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/messages/{id}:
    parameters:
      - name: id
        in: path
        required: true
        description: The job's id, percent-encoded.
        schema: {type: string}
      - $ref: "#/components/parameters/app"
    get:
      operationId: status
      summary: Read a job's latest event and its history
      responses:
        "200":
          description: The latest event, with all retained events, oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Event"
                  - type: object
                    required: [history]
                    properties:
                      history: {type: array, items: {$ref: "#/components/schemas/Event"}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Shared"}
        "503": {$ref: "#/components/responses/Unavailable"}
    delete:
      operationId: cancel
      summary: Cancel a job that has not gone out
      responses:
        "200":
          description: The canceled event, also if the job was canceled before.
          content: {application/json: {schema: {$ref: "#/components/schemas/Event"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409":
          description: Too late. The message gives the job's status.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/messages.csv:
    get:
      operationId: exportMessages
      summary: Export all jobs that pass the filters
      parameters:
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/campaign"
        - $ref: "#/components/parameters/tag"
        - $ref: "#/components/parameters/status"
        - $ref: "#/components/parameters/provider"
        - $ref: "#/components/parameters/app"
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
      responses:
        "200":
          description: The file. If it breaks off, its last row starts with INCOMPLETE and the connection is broken.
          content: {text/csv: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/inbound:
    get:
      operationId: listInbound
      summary: Find subscribers' messages
      parameters:
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/app"
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
      responses:
        "200":
          description: The messages, newest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/InboundPage"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/inbound.csv:
    get:
      operationId: exportInbound
      summary: Export subscribers' messages
      parameters:
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/app"
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
      responses:
        "200":
          description: The file. If it breaks off, its last row starts with INCOMPLETE and the connection is broken.
          content: {text/csv: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/campaigns:
    get:
      operationId: listCampaigns
      summary: List the campaigns
      parameters:
        - $ref: "#/components/parameters/app"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
      responses:
        "200":
          description: The campaigns, the one with the latest event first.
          content: {application/json: {schema: {$ref: "#/components/schemas/CampaignPage"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/campaigns/{name}:
    get:
      operationId: campaign
      summary: Read a campaign's totals
      parameters:
        - $ref: "#/components/parameters/campaignName"
        - $ref: "#/components/parameters/app"
      responses:
        "200":
          description: The totals, by each job's latest event.
          content: {application/json: {schema: {$ref: "#/components/schemas/Campaign"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Shared"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/campaigns/{name}/cancel:
    post:
      operationId: cancelCampaign
      summary: Cancel the jobs of a campaign that were published before the call
      parameters:
        - $ref: "#/components/parameters/campaignName"
        - $ref: "#/components/parameters/app"
      responses:
        "202":
          description: The cancel is stored. The totals do not show it yet.
          content: {application/json: {schema: {$ref: "#/components/schemas/Campaign"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/providers:
    get:
      operationId: listProviders
      tags: [operator]
      summary: List the providers with their state
      responses:
        "200":
          description: The providers, by name.
          content: {application/json: {schema: {$ref: "#/components/schemas/ProviderList"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/providers/{name}/pause:
    post:
      operationId: pauseProvider
      tags: [operator]
      summary: Stop submitting to a provider, on every replica
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                for: {type: string, description: "A duration such as 30m. Without it, only a resume ends the pause."}
      responses:
        "200":
          description: The pause is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/HoldChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404":
          description: No provider of this name sends.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "409":
          description: The pause would cut short a wait that the provider demanded.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/providers/{name}/resume:
    post:
      operationId: resumeProvider
      tags: [operator]
      summary: End a provider's pause or stop
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The provider is resumed, or was not paused.
          content: {application/json: {schema: {$ref: "#/components/schemas/HoldChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404":
          description: No provider of this name sends.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/traffic:
    get:
      operationId: traffic
      tags: [operator]
      summary: Total the recent jobs by provider and country
      parameters:
        - {name: last, in: query, description: A duration of up to 1d., schema: {type: string, default: 1h}}
      responses:
        "200":
          description: The totals, by each job's latest event.
          content: {application/json: {schema: {$ref: "#/components/schemas/Traffic"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/dead-letters:
    get:
      operationId: listDeadLetters
      tags: [operator]
      summary: List the jobs that can be sent again
      parameters:
        - {name: status, in: query, schema: {type: string, enum: [failed, expired, unknown]}}
        - {name: reason, in: query, schema: {$ref: "#/components/schemas/Reason"}}
        - $ref: "#/components/parameters/provider"
        - $ref: "#/components/parameters/app"
        - {name: since, in: query, description: "When the job ended, at the earliest; written as for the log.", schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
      responses:
        "200":
          description: The dead letters, newest first and without their texts.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeadLetterPage"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/dead-letters/replay:
    post:
      operationId: replayDeadLetter
      tags: [operator]
      summary: Send a dead letter again, as a new job
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [id]
              properties:
                id: {type: string}
                app: {type: string, description: Absent for a job of no app.}
      responses:
        "202":
          description: The new job is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Replayed"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404":
          description: There is no such job, or its text is no longer kept.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "409":
          description: The job did not end failed, expired or unknown, or is too large to send again.
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/opt-outs:
    get:
      operationId: listOptOuts
      tags: [operator]
      summary: List the numbers that get no messages
      parameters:
        - $ref: "#/components/parameters/cursor"
      responses:
        "200":
          description: The entries, oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/OptOutPage"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/opt-outs/{number}:
    parameters:
      - {name: number, in: path, required: true, description: Written as in a job., schema: {type: string}}
    get:
      operationId: optOut
      tags: [operator]
      summary: Look a number up on the opt-out list
      responses:
        "200":
          description: Whether it is listed.
          content: {application/json: {schema: {$ref: "#/components/schemas/OptOut"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
    put:
      operationId: addOptOut
      tags: [operator]
      summary: Put a number on the opt-out list
      responses:
        "200":
          description: It is listed.
          content: {application/json: {schema: {$ref: "#/components/schemas/OptOutChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}
    delete:
      operationId: removeOptOut
      tags: [operator]
      summary: Take a number off the opt-out list
      responses:
        "200":
          description: It is not listed.
          content: {application/json: {schema: {$ref: "#/components/schemas/OptOutChange"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: "An app's secret, or http.token if that is set."}
    basic: {type: http, scheme: basic, description: "Any user name, with the same as the password."}

  parameters:
    app: {name: app, in: query, description: "For the operator or a watch key, the app whose jobs, campaigns or inbound messages are meant.", schema: {type: string}}
    to: {name: to, in: query, description: "A number, in any form.", schema: {type: string}}
    from: {name: from, in: query, description: "A number in any form, a short code or a name.", schema: {type: string}}
    campaign: {name: campaign, in: query, description: "A campaign's name.", schema: {type: string}}
    tag: {name: tag, in: query, description: "A job's tag.", schema: {type: string}}
    status: {name: status, in: query, description: "That of the job's latest event.", schema: {$ref: "#/components/schemas/Status"}}
    provider: {name: provider, in: query, description: "That of the job's latest event.", schema: {type: string}}
    since: {name: since, in: query, description: "When smsq got it, at the earliest: an RFC 3339 time, a date in UTC, or a duration such as 2h before now.", schema: {type: string}}
    until: {name: until, in: query, description: "Written as since is, and itself left out.", schema: {type: string}}
    limit: {name: limit, in: query, description: "The most on a page.", schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    cursor: {name: cursor, in: query, description: "The next of the page before.", schema: {type: string}}
    campaignName: {name: name, in: path, required: true, description: "The campaign's name, percent-encoded.", schema: {type: string}}

  responses:
    Invalid:
      description: A job, an id or a parameter is invalid.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unauthorized:
      description: The token is missing or wrong.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Forbidden:
      description: The app lacks the right, the sender or the priority. Or the request came from another origin, or named a foreign host while no token is set.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Shared:
      description: More than one app has it, so the parameter app must name one.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    NotFound:
      description: The job or campaign has not been taken in yet, or is past its retention.
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Unavailable:
      description: The queue or the history is full, NATS did not answer, or a replica is still indexing. Repeat the request with the same ids.
      headers:
        Retry-After:
          required: true
          schema: {type: integer}
      content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}

  schemas:
    Job:
      type: object
      description: At most 64 KiB. A field that is null counts as absent.
      additionalProperties: false
      required: [to, text]
      properties:
        id:
          description: 1 to 128 bytes. A repeated id sends nothing. Generated if absent.
          oneOf: [{type: string, minLength: 1, maxLength: 128}, {type: number}]
        to:
          description: The number, as people write it.
          oneOf: [{type: string}, {type: integer, format: int64}]
        from:
          oneOf: [{type: string}, {type: integer, format: int64}]
        text: {type: string, minLength: 1}
        priority:
          description: High and urgent jobs have their own way in and their own room, so they wait behind no campaign.
          oneOf:
            - {type: string, enum: [bulk, normal, high, urgent]}
            - {type: integer, minimum: 0, maximum: 3}
        send_at: {type: string, format: date-time, description: At most 35 days ahead.}
        expires_at: {type: string, format: date-time}
        ttl:
          description: A duration such as 10m, or seconds, from when the job is due. Default 24 hours.
          oneOf: [{type: string}, {type: number, minimum: 0, exclusiveMinimum: true}]
        provider: {type: string, description: Skips routing.}
        transliterate: {type: boolean}
        max_parts: {type: integer, minimum: 1, maximum: 255}
        flash: {type: boolean, description: Sends class 0. A provider that cannot do that is passed over.}
        tlvs:
          description: Optional parameters for SMPP by tag, such as 0x1401; at most 4 KiB. Other providers send the job without them.
          type: object
          additionalProperties:
            oneOf:
              - {type: string}
              - type: object
                additionalProperties: false
                required: [hex]
                properties:
                  hex: {type: string, pattern: "^([0-9A-Fa-f]{2})*$"}
        app: {type: string, description: Only the operator may choose it.}
        campaign: {type: string, description: Up to 128 bytes. Jobs that share it are totalled and canceled together.}
        tag: {type: string}
        metadata: {type: object, description: At most 4 KiB.}

    Accepted:
      type: object
      additionalProperties: false
      required: [id]
      properties:
        id: {type: string}

    Event:
      type: object
      required: [id, status, final, at]
      properties:
        id: {type: string}
        status: {$ref: "#/components/schemas/Status"}
        final: {type: boolean}
        app: {type: string}
        campaign: {type: string}
        cost: {type: number}
        at: {type: string, format: date-time}
        to: {type: string}
        provider: {type: string}
        provider_ids: {type: array, items: {type: string}}
        attempt: {type: integer}
        parts: {type: integer}
        encoding: {type: string, enum: [gsm7, gsm7-pt, latin1, ascii, ucs2]}
        error:
          type: object
          required: [reason]
          properties:
            reason: {$ref: "#/components/schemas/Reason"}
            code: {type: string, description: The provider's own.}
            message: {type: string}
            field: {type: string}
        send_at: {type: string, format: date-time}
        retry_at: {type: string, format: date-time}
        possible_duplicate: {type: boolean}
        tag: {type: string}
        metadata: {type: object}

    Status:
      type: string
      enum: [queued, scheduled, sending, retrying, submitted, delivered, undelivered, failed, rejected, expired, canceled, unknown]

    Inbound:
      type: object
      required: [id, provider, from, to, text, at]
      properties:
        id: {type: string}
        provider: {type: string}
        from: {type: string}
        to: {type: string}
        text: {type: string}
        at: {type: string, format: date-time}
        app: {type: string}
        incomplete: {type: boolean}

    Campaign:
      type: object
      additionalProperties: false
      required: [name, total, open, statuses, reasons, parts, cost, updated]
      properties:
        name: {type: string}
        app: {type: string}
        total: {type: integer}
        open: {type: integer, description: The jobs that have not ended.}
        statuses: {type: object, additionalProperties: {type: integer}}
        reasons: {type: object, additionalProperties: {type: integer}}
        parts: {type: integer}
        cost: {type: number}
        updated: {type: string, format: date-time}
        canceled_at: {type: string, format: date-time, description: Jobs that were published later are sent.}

    MessagePage:
      type: object
      additionalProperties: false
      required: [messages]
      properties:
        messages: {type: array, items: {$ref: "#/components/schemas/Event"}}
        next: {type: string, description: The cursor of the following page. A short or empty page can have one.}
        reached: {type: string, format: date-time, description: How far back the search has got.}

    InboundPage:
      type: object
      additionalProperties: false
      required: [messages]
      properties:
        messages: {type: array, items: {$ref: "#/components/schemas/Inbound"}}
        next: {type: string, description: The cursor of the following page. A short or empty page can have one.}
        reached: {type: string, format: date-time, description: How far back the search has got.}

    CampaignPage:
      type: object
      additionalProperties: false
      required: [campaigns]
      properties:
        campaigns: {type: array, items: {$ref: "#/components/schemas/Campaign"}}
        next: {type: string, description: The cursor of the following page. A short or empty page can have one.}

    ProviderList:
      type: object
      required: [providers]
      properties:
        providers:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [name, state, slots, backlog, priorities, rate]
            properties:
              name: {type: string}
              type: {type: string}
              state: {type: string, enum: [up, connecting, down, paused, stopped, receiving]}
              hold: {$ref: "#/components/schemas/Hold"}
              error: {type: string, description: Why a connection fails.}
              slots:
                description: One for each of its connections.
                type: array
                items:
                  type: object
                  properties:
                    holder: {type: string, description: A replica's id.}
                    up: {type: boolean}
                    error: {type: string}
              backlog:
                type: object
                required: [jobs]
                properties:
                  jobs: {type: integer}
                  oldest: {type: string, format: date-time}
              priorities: {type: object, description: The backlog by priority., additionalProperties: {type: integer}}
              rate: {type: number, description: Parts a second.}
              rate_limit: {type: number}
              balance: {type: integer, description: "The SMS that are left, where the provider tells."}

    Hold:
      type: object
      additionalProperties: false
      properties:
        since: {type: string, format: date-time}
        until: {type: string, format: date-time}
        stopped: {type: boolean, description: Only a resume ends it.}
        cause: {type: object, description: "The provider's demand, written as an event's error. Absent if an operator asked."}

    HoldChange:
      type: object
      additionalProperties: false
      required: [provider]
      properties:
        provider: {type: string}
        was: {$ref: "#/components/schemas/Hold"}
        hold: {$ref: "#/components/schemas/Hold"}

    Traffic:
      type: object
      additionalProperties: false
      required: [since, flows]
      properties:
        since: {type: string, format: date-time, description: "Rounded down to five minutes, or for more than 2h to the hour."}
        flows:
          description: The largest first.
          type: array
          items:
            type: object
            additionalProperties: false
            required: [total, open, statuses, reasons, parts, cost]
            properties:
              provider: {type: string, description: Absent for jobs that were never routed.}
              country: {type: string, description: "Two letters, such as KZ. Absent for jobs without a valid number."}
              total: {type: integer}
              open: {type: integer}
              statuses: {type: object, additionalProperties: {type: integer}}
              reasons: {type: object, additionalProperties: {type: integer}}
              parts: {type: integer}
              cost: {type: number}

    DeadLetterPage:
      type: object
      additionalProperties: false
      required: [dead_letters]
      properties:
        dead_letters:
          type: array
          items:
            allOf:
              - $ref: "#/components/schemas/Event"
              - type: object
                required: [replay_id]
                properties:
                  replay_id: {type: string, description: The id under which it is sent again.}
                  replay_status: {$ref: "#/components/schemas/Status"}
        next: {type: string, description: The cursor of the following page. A short or empty page can have one.}
        reached: {type: string, format: date-time, description: How far back the search has got.}

    Replayed:
      type: object
      additionalProperties: false
      required: [id, repeated]
      properties:
        id: {type: string}
        app: {type: string}
        repeated: {type: boolean, description: "The job existed already, so nothing was sent now."}

    OptOutPage:
      type: object
      additionalProperties: false
      required: [opt_outs]
      properties:
        opt_outs:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [number, at]
            properties:
              number: {type: string}
              at: {type: string, format: date-time}
              provider: {type: string, description: Who brought the subscriber's request. Absent if an operator added the number.}
        next: {type: string, description: The cursor of the following page. A short or empty page can have one.}

    OptOut:
      type: object
      additionalProperties: false
      required: [number, listed]
      properties:
        number: {type: string, description: In E.164 form.}
        listed: {type: boolean}
        at: {type: string, format: date-time}
        provider: {type: string}

    OptOutChange:
      type: object
      additionalProperties: false
      required: [number, changed]
      properties:
        number: {type: string, description: In E.164 form.}
        changed: {type: boolean, description: False if the list was that way already.}

    Reason:
      type: string
      enum: [invalid_job, invalid_number, invalid_sender, invalid_text, too_long, no_route, opted_out, throttled,
        no_credit, auth_failed, provider_unavailable, provider_error, invalid_request, duplicate, blocked,
        unknown_subscriber, absent_subscriber, handset_error, network_error, expired, no_response, no_receipt, limit_exceeded, other]

    Problem:
      type: object
      additionalProperties: false
      required: [error]
      properties:
        error:
          type: object
          additionalProperties: false
          required: [code, message]
          properties:
            code: {type: integer, description: The HTTP status.}
            message: {type: string}
            reason: {$ref: "#/components/schemas/Reason"}
            field: {type: string, description: The job's field or the parameter at fault.}
            index: {type: integer, description: "The place of the job at fault in an array, from 0."}
            jobs:
              description: If storing failed, each job's id and whether it is known to be stored.
              type: array
              items:
                type: object
                additionalProperties: false
                required: [id, stored]
                properties:
                  id: {type: string}
                  stored: {type: boolean}
