# Vonage's SMS API, as the type vonage speaks it.
http:
  public_url: https://sms.example.com
providers:
  vonage:
    type: http
    url: https://rest.nexmo.com/sms/json
    login: ${VONAGE_KEY}
    password: ${VONAGE_SECRET}
    hook_token: ${VONAGE_HOOK}
    signing_key: ${VONAGE_SIGNING_KEY} # remove it unless Vonage signs your callbacks
    request:
      headers:
        Authorization: Basic {{basic_auth}}
      format: form
      body: to={{to_digits}}&from={{from_digits}}&text={{text}}&type={{encoding gsm7=text ucs2=unicode}}&ttl={{ttl min=20s max=7d unit=ms}}&message-class={{flash yes=0 no=}}&callback={{hook_url}}
      omit_empty: true
    response: # messages has an element for each part
      format: json
      id: messages.message-id
      code: messages.status
      accepted: ["0"]
    errors:
      "1": {action: pause, for: 1s, reason: throttled, message: over the account's rate}
      "2": {action: failover, reason: invalid_request, message: a parameter is missing}
      "3": {action: failover, reason: invalid_request, message: a parameter is invalid}
      "4": {action: pause, for: 30s, reason: auth_failed, message: the credentials are wrong or disabled}
      "5": {action: retry, reason: provider_error, message: a fault at Vonage}
      "6": {action: failover, reason: no_route, message: Vonage cannot route the message}
      "7": {action: fail, reason: blocked, message: the number is barred}
      "8": {action: pause, for: 30s, reason: auth_failed, message: the account is suspended}
      "9": {action: pause, for: 30s, reason: no_credit, message: the account is out of credit}
      "10": {action: pause, for: 1s, reason: throttled, message: too many connections}
      "11": {action: pause, for: 30s, reason: auth_failed, message: the account is not set up for HTTP}
      "12": {action: failover, reason: too_long, message: the text is too long}
      "14": {action: pause, for: 30s, reason: auth_failed, message: the request's signature was refused}
      "15": {action: failover, reason: invalid_sender, message: the sender is not allowed}
      "22": {action: failover, reason: invalid_request, message: the network code is invalid}
      "23": {action: failover, reason: invalid_request, message: the callback URL was refused; check http.public_url}
      "29": {action: failover, reason: blocked, message: a demo account sends only to listed numbers}
      "32": {action: pause, for: 30s, reason: auth_failed, message: the request has both a signature and a secret}
      "33": {action: fail, reason: unknown_subscriber, message: the number is deactivated}
      default: failover
    signature: vonage
    receipt:
      format: any # a setting of the account chooses a query, a form or JSON
      id: messageId
      status: status
      code: err-code
      statuses:
        accepted: pending
        buffered: pending
        delivered: delivered
        failed: undelivered
        rejected: undelivered
        expired: expired
        unknown: unknown
      reasons:
        "2": absent_subscriber
        "3": unknown_subscriber
        "4": blocked
        "5": network_error
        "6": blocked
        "7": absent_subscriber
        "8": network_error
        "9": opted_out
        "10": invalid_request
        "11": no_route
        "12": no_route
        "13": blocked
        "14": blocked
        "15": blocked
        "50": blocked
        "51": blocked
        "52": blocked
        "53": blocked
        "54": blocked
    inbound_message:
      format: any
      id: messageId
      from: msisdn
      to: to
      text: text
      add_plus: true
      concat_ref: concat-ref
      concat_part: concat-part
      concat_total: concat-total
