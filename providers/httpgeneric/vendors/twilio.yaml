# Twilio's Messages API, as the type twilio speaks it.
http:
  public_url: https://sms.example.com
providers:
  twilio:
    type: http
    url: https://api.twilio.com/2010-04-01/Accounts/{{account}}/Messages.json
    login: ${TWILIO_SID}
    password: ${TWILIO_TOKEN}
    hook_token: ${TWILIO_HOOK}
    request:
      headers:
        Authorization: Basic {{basic_auth}}
      format: form
      body: To={{to}}&From={{from}}&MessagingServiceSid={{sender_pool}}&Body={{text}}&ValidityPeriod={{ttl max=10h}}&StatusCallback={{hook_url}}
      omit_empty: true
      # Without this, Twilio does not repeat a callback that was answered with an error.
      hook_suffix: "#rc=5&rp=all"
    response:
      format: json
      id: sid
      code: code
    errors:
      "20003": {action: pause, for: 30s, reason: auth_failed, message: the credentials are wrong or lack this right}
      "20005": {action: pause, for: 30s, reason: auth_failed, message: the account is not active}
      "20404": {action: pause, for: 30s, reason: provider_unavailable, message: no such resource; check the account's SID}
      "20429": {action: pause, for: 1s, reason: throttled, message: too many requests}
      "20500": {action: in_doubt, reason: provider_error, message: a fault at Twilio}
      "20503": {action: pause, for: 10s, reason: provider_unavailable, message: Twilio is unavailable}
      "21211": {action: fail, reason: invalid_number, message: the number is malformed}
      "21212": {action: failover, reason: invalid_sender, message: the sender is malformed}
      "21408": {action: failover, reason: no_route, message: the account may not send to this region}
      "21603": {action: failover, reason: invalid_sender, message: the message has no sender; set from or sender_pool}
      "21606": {action: failover, reason: invalid_sender, message: the sender cannot send to this destination}
      "21608": {action: failover, reason: blocked, message: a trial account sends only to verified numbers}
      "21609": {action: pause, for: 30s, reason: invalid_request, message: the callback URL was refused; check http.public_url}
      "21610": {action: fail, reason: opted_out, message: the subscriber has unsubscribed}
      "21611": {action: wait, reason: throttled, message: the sender's queue is full}
      "21612": {action: failover, reason: no_route, message: no way leads to this number}
      "21614": {action: fail, reason: invalid_number, message: the number is not a mobile one}
      "21617": {action: failover, reason: too_long, message: the text has over 1600 characters}
      "21659": {action: failover, reason: invalid_sender, message: the sender is not a Twilio number for this country}
      "21660": {action: failover, reason: invalid_sender, message: the sender belongs to another account}
      default: failover
    signature: twilio
    receipt:
      format: form
      id: MessageSid
      status: MessageStatus
      code: ErrorCode
      # Twilio reads the answer as TwiML, and would send plain text to the subscriber.
      reply: <Response/>
      statuses:
        accepted: pending
        scheduled: pending
        queued: pending
        sending: pending
        sent: pending
        delivered: delivered
        read: delivered
        undelivered: undelivered
        failed: undelivered
        canceled: undelivered
        partially_delivered: undelivered
      reasons:
        "21610": opted_out
        "30001": throttled
        "30002": auth_failed
        "30003": absent_subscriber
        "30004": blocked
        "30005": unknown_subscriber
        "30006": no_route
        "30007": blocked
        "30019": too_long
        "30022": throttled
        "30032": invalid_sender
        "30034": invalid_sender
        "30036": expired
    inbound_message:
      format: form
      id: MessageSid
      from: From
      to: To
      text: Body
