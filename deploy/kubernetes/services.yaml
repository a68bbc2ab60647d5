# The API and the status page, for use inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: smsq
spec:
  selector: {app.kubernetes.io/name: smsq}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
# Providers' hooks: the only service to put behind an ingress, at http.public_url.
apiVersion: v1
kind: Service
metadata:
  name: smsq-hooks
spec:
  # Without NATS a pod is not ready, but its outbox still takes receipts.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: smsq}
  ports:
    - {name: hooks, port: 8081, targetPort: hooks}
---
# Names each pod, so that Prometheus can scrape them all.
apiVersion: v1
kind: Service
metadata:
  name: smsq-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: smsq}
  ports:
    - {name: http, port: 8080, targetPort: http}
