# Sinch's SMS REST API, as the type sinch speaks it.
http:
  public_url: https://sms.example.com
providers:
  sinch:
    type: http
    url: https://us.sms.api.sinch.com/xms/v1/{{login}}/batches
    login: ${SINCH_PLAN}
    password: ${SINCH_TOKEN}
    hook_token: ${SINCH_HOOK}
    signing_key: ${SINCH_SIGNING_KEY} # remove it unless Sinch signs your callbacks
    request:
      headers:
        Authorization: Bearer {{password}}
      format: json
      # The limit of three days is by Sinch's clock, so the expiry keeps clear of it.
      body: |
        {
          "to": ["{{to}}"],
          "from": "{{from}}",
          "body": "{{text}}",
          "expire_at": "{{expires min=20s max=71h55m}}",
          "flash_message": {{flash yes=true no=false}},
          "delivery_report": "{{receipts yes=per_recipient_final no=none}}",
          "callback_url": "{{hook_url}}"
        }
      omit_empty: true
    response:
      format: json
      id: id
      code: code
    errors:
      syntax_invalid_json: {action: failover, reason: invalid_request, message: the JSON cannot be read}
      syntax_invalid_parameter_format: {action: failover, reason: invalid_request, message: a number or another field is malformed}
      syntax_constraint_violation: {action: failover, reason: invalid_request, message: a field is missing or out of bounds}
      illegal_number_type: &number_type {action: failover, reason: no_route, message: the region does not allow this kind of number}
      llegal_number_type: *number_type # as an older guide spells it
      unknown_group: {action: fail, reason: invalid_number, message: the recipient is unknown}
      missing_callback_url: {action: pause, for: 30s, reason: invalid_request, message: a report was asked for without a URL}
      blocked_account: {action: pause, for: 30s, reason: auth_failed, message: the account is blocked}
      http_403: {action: failover, reason: no_route, message: Sinch does not allow this message}
      http_500: {action: retry, reason: provider_error, message: a fault at Sinch kept it from taking the message}
      default: failover
    signature: sinch
    receipt:
      format: json
      id: batch_id
      status: status
      code: code
      statuses:
        Queued: pending
        Dispatched: pending
        Delivered: delivered
        Aborted: undelivered
        Cancelled: undelivered
        Rejected: undelivered
        Deleted: undelivered
        Failed: undelivered
        Expired: expired
        Unknown: unknown
      reasons:
        "402": no_route
        "403": provider_error
        "404": network_error
        "405": invalid_request
        "406": expired
        "408": provider_error
        "410": invalid_sender
        "411": too_long
        "412": no_route
        "413": auth_failed
    inbound_message:
      format: json
      when: {type: mo_text}
      id: id
      from: from
      to: to
      text: body
      add_plus: true
