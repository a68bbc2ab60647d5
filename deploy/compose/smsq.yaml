# The workers' configuration. Every provider is a simulator in the service sim.
nats:
  url: nats://nats:4222
  user: worker
  password: ${NATS_WORKER_PASSWORD}
  max_bytes: 1GiB
http:
  listen: 0.0.0.0:8080
  token: ${SMSQ_TOKEN}
  public_url: http://worker:8080
providers:
  # Three connections let three replicas send, at 200 parts a second in all.
  smpp: {type: smpp, addr: "sim:2775", system_id: smsq, password: sim, from: Acme, rate: 200, connections: 3}
  rapporto: {type: rapporto, addr: "sim:2776", system_id: smsq, password: sim, from: Acme}
  kcell: {type: kcell, url: "http://sim:8025/api/v3", login: smsq, password: sim, from: Acme, hook_token: sim}
  smscentre: {type: smscentre, url: "http://sim:8025/smscentre", login: smsq, password: sim, from: Acme, poll_interval: 1s}
  keepsms: {type: keepsms, url: "http://sim:8025/Api/rest/message", login: smsq, password: sim, from: Acme, hook_token: sim}
  premium: {type: premium, secret: sim, hook_token: sim}
routes:
  - {country: KZ, providers: [kcell, smpp]}
  - {country: RU, providers: [rapporto, smpp]}
  - {country: UA, providers: [smscentre, smpp]}
  - {country: [ES, PT], providers: [keepsms, smpp]}
  - {providers: [smpp]}
