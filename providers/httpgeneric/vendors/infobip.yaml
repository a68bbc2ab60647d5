# Infobip's SMS API, version 3, as the type infobip speaks it.
http:
  public_url: https://sms.example.com
providers:
  infobip:
    type: http
    url: https://${INFOBIP_HOST}/sms/3/messages
    password: ${INFOBIP_KEY}
    hook_token: ${INFOBIP_HOOK}
    request:
      headers:
        Authorization: App {{password}}
        Accept: application/json
      format: json
      body: |
        {"messages": [{
          "sender": "{{from}}",
          "destinations": [{"to": "{{to_digits}}"}],
          "content": {"text": "{{text}}"},
          "options": {
            "validityPeriod": {"amount": {{ttl max=48h}}, "timeUnit": "SECONDS"},
            "flash": {{flash yes=true no=false}}
          },
          "webhooks": {"delivery": {"url": "{{hook_url}}"}, "contentType": "application/json"}
        }]}
      omit_empty: true
    response: # a refused message has a 200 and an id too
      format: json
      id: messages.0.messageId
      status: messages.0.status.groupName
      accepted: [PENDING, ACCEPTED, DELIVERED]
      code: messages.0.status.id | errorCode | requestError.serviceException.messageId
    errors:
      "6": {action: failover, reason: no_route, message: the network is barred}
      "8": {action: fail, reason: invalid_number, message: the prefix is unknown}
      "10": {action: fail, reason: blocked, message: the number is on a do-not-disturb list}
      "11": {action: failover, reason: invalid_sender, message: the sender is not registered}
      "12": {action: pause, for: 30s, reason: no_credit, message: the account is out of credit}
      "13": {action: failover, reason: invalid_sender, message: the sender is blocklisted}
      "14": {action: fail, reason: blocked, message: the number is blocklisted}
      "16": {action: failover, reason: no_route, message: the network is out of reach}
      "17": {action: pause, for: 30s, reason: no_credit, message: the account's credit has lapsed}
      "18": {action: failover, reason: blocked, message: a trial account sends only to registered numbers}
      "19": {action: failover, reason: no_route, message: the account has no route}
      "20": {action: fail, reason: blocked, message: the flood filter stopped the message}
      "21": {action: retry, reason: provider_error, message: a fault at Infobip}
      "23": {action: fail, reason: duplicate, message: the message's id was used before}
      "24": {action: failover, reason: invalid_request, message: the UDH is invalid}
      "25": {action: failover, reason: too_long, message: the text is too long}
      "51": {action: fail, reason: invalid_number, message: the number is missing}
      "52": {action: fail, reason: invalid_number, message: the number is invalid}
      E400: {action: failover, reason: invalid_request, message: the request is invalid}
      default: failover
    receipt:
      format: json
      each: results
      id: messageId
      status: status.id | status.groupName
      code: error.id
      statuses:
        PENDING: pending
        ACCEPTED: pending
        DELIVERED: delivered
        UNDELIVERABLE: undelivered
        REJECTED: undelivered
        EXPIRED: expired
        "29": unknown # in the group EXPIRED, but it means that no report came
      reasons:
        "1": unknown_subscriber
        "5": unknown_subscriber
        "6": absent_subscriber
        "9": blocked
        "11": blocked
        "12": handset_error
        "13": blocked
        "21": network_error
        "27": absent_subscriber
        "31": absent_subscriber
        "32": handset_error
        "34": network_error
        "256": handset_error
        "257": handset_error
        "258": handset_error
        "2048": network_error
        "2049": blocked
        "2050": blocked
        "4101": expired
    inbound_message:
      format: json
      each: results
      id: messageId
      from: from
      to: to
      text: text
      add_plus: true
