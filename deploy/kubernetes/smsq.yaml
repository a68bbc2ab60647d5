# The variables come from the Secret named smsq.
nats:
  url: nats://nats:4222
  replicas: 3
  user: worker
  password: ${NATS_WORKER_PASSWORD}
http:
  listen: 0.0.0.0:8080
  token: ${SMSQ_TOKEN}
  hooks_listen: 0.0.0.0:8081
  public_url: https://sms.example.com
providers:
  acme:
    type: smpp
    addr: smsc.example.com:2775
    system_id: acme
    password: ${ACME_PASSWORD}
    from: Acme
    rate: 200
    connections: 2
