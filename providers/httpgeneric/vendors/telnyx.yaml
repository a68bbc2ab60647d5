# Telnyx's Messaging API, version 2, as the type telnyx speaks it.
http:
  public_url: https://sms.example.com
providers:
  telnyx:
    type: http
    url: https://api.telnyx.com/v2/messages
    password: ${TELNYX_KEY}
    hook_token: ${TELNYX_HOOK}
    signing_key: ${TELNYX_PUBLIC_KEY}
    request:
      headers:
        Authorization: Bearer {{password}}
      format: json
      # Left to choose the encoding, Telnyx may swap characters for ones that look alike.
      body: |
        {
          "to": "{{to}}",
          "from": "{{from}}",
          "messaging_profile_id": "{{sender_pool}}",
          "text": "{{text}}",
          "encoding": "{{encoding gsm7=gsm7 ucs2=ucs2}}",
          "webhook_url": "{{hook_url}}"
        }
      omit_empty: true
    response:
      format: json
      id: data.id
      code: errors.0.code
    errors:
      "10002": &number {action: failover, reason: invalid_number, message: the number or the sender is invalid}
      "10004": {action: failover, reason: invalid_request, message: a parameter is missing}
      "10007": {action: in_doubt, reason: provider_error, message: a fault at Telnyx}
      "10009": {action: pause, for: 30s, reason: auth_failed, message: the key is wrong}
      "10010": {action: pause, for: 30s, reason: auth_failed, message: the key lacks this right}
      "10011": {action: pause, for: 1s, reason: throttled, message: too many requests}
      "10015": {action: failover, reason: invalid_request, message: the request is malformed}
      "10016": *number
      "20012": &disabled {action: pause, for: 30s, reason: auth_failed, message: the account or its messaging profile is disabled}
      "20013": *disabled
      "20100": {action: pause, for: 30s, reason: no_credit, message: the account is out of funds}
      "40300": {action: fail, reason: opted_out, message: the subscriber has sent STOP}
      "40301": &mismatch {action: failover, reason: no_route, message: these two kinds of number cannot exchange the message}
      "40302": {action: failover, reason: too_long, message: the text has too many parts}
      "40305": &sender {action: failover, reason: invalid_sender, message: the sender is invalid or not ready}
      "40306": *sender
      "40307": *sender
      "40309": &country {action: failover, reason: no_route, message: the profile does not list this country}
      "40310": {action: failover, reason: invalid_number, message: the number is invalid}
      "40312": *disabled
      "40314": *disabled
      "40315": *sender
      "40318": {action: wait, reason: throttled, message: the queue is full}
      "40319": *mismatch
      "40320": *sender
      "40321": *sender
      "40322": {action: fail, reason: blocked, message: the content is forbidden}
      "40325": *sender
      "40331": *country
      "40333": {action: pause, for: 30s, reason: no_credit, message: the profile has reached its spending limit}
      default: failover
    signature: telnyx
    receipt:
      format: json
      id: data.payload.id
      status: data.payload.to.0.status
      code: data.payload.errors.0.code
      statuses:
        queued: pending
        sending: pending
        sent: pending
        delivered: delivered
        sending_failed: undelivered
        delivery_failed: undelivered
        expired: expired
        delivery_unconfirmed: unknown
      reasons:
        "40001": no_route
        "40002": blocked
        "40003": blocked
        "40004": network_error
        "40005": expired
        "40006": network_error
        "40008": network_error
        "40009": invalid_text
        "40010": invalid_sender
        "40011": throttled
        "40012": invalid_number
        "40013": invalid_sender
        "40014": expired
        "40015": blocked
        "40016": throttled
        "40017": blocked
        "40018": throttled
        "40020": blocked
        "40329": invalid_sender
    inbound_message: # it has an id and a status where a receipt has them
      format: json
      when: {data.event_type: message.received}
      id: data.payload.id
      from: data.payload.from.phone_number
      to: data.payload.to.0.phone_number
      text: data.payload.text
