# Plivo's Message API, as the type plivo speaks it.
http:
  public_url: https://sms.example.com
providers:
  plivo:
    type: http
    url: https://api.plivo.com/v1/Account/{{login}}/Message/
    login: ${PLIVO_AUTH_ID}
    password: ${PLIVO_TOKEN}
    hook_token: ${PLIVO_HOOK}
    request:
      headers:
        Authorization: Basic {{basic_auth}}
      format: json
      body: |
        {
          "dst": "{{to}}",
          "src": "{{from}}",
          "powerpack_uuid": "{{sender_pool unless=from}}",
          "text": "{{text}}",
          "message_expiry": {{ttl min=5s max=10799s}},
          "url": "{{hook_url}}",
          "method": "POST"
        }
      omit_empty: true
    response: # an error has no code, so its status decides
      format: json
      id: message_uuid.0
    errors:
      http_403: {action: failover, reason: no_route, message: the account may not send to this country}
    signature: plivo
    receipt:
      format: any
      id: ParentMessageUUID | MessageUUID
      status: Status
      code: ErrorCode
      reply: <Response/> # Plivo reads the answer as its XML
      statuses:
        queued: pending
        sent: pending
        delivered: delivered
        read: delivered
        failed: undelivered
        undelivered: undelivered
        rejected: undelivered
      reasons:
        "10": invalid_text
        "20": network_error
        "30": blocked
        "40": invalid_sender
        "50": invalid_number
        "60": blocked
        "70": unknown_subscriber
        "80": absent_subscriber
        "90": no_route
        "100": blocked
        "110": too_long
        "200": opted_out
        "420": expired
        "450": no_route
        "451": throttled
        "900": no_credit
    inbound_message:
      format: any
      id: MessageUUID
      from: From
      to: To
      text: Text
      add_plus: true
