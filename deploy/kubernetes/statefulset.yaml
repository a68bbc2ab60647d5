# A StatefulSet, so that a restarted pod finds its outbox and its index again.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: smsq
spec:
  replicas: 2
  serviceName: smsq-pods
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: smsq}
  template:
    metadata:
      labels: {app.kubernetes.io/name: smsq}
    spec:
      # drain_timeout, and 55 s for the rest of the stop. Raise the two together.
      terminationGracePeriodSeconds: 90
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: smsq}
      containers:
        - name: smsq
          image: smsq
          envFrom:
            - secretRef: {name: smsq}
          ports:
            - {name: http, containerPort: 8080}
            - {name: hooks, containerPort: 8081}
          # /healthz does not depend on NATS: a restart would not mend an outage.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 3
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          # The index of the history takes about 50 MiB, and 2 MB for each million jobs.
          resources:
            requests: {cpu: 250m, memory: 384Mi}
            limits: {memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/smsq, readOnly: true}
            - {name: outbox, mountPath: /var/lib/smsq}
      volumes:
        - name: config
          configMap: {name: smsq}
  volumeClaimTemplates:
    - metadata:
        name: outbox
      spec:
        accessModes: [ReadWriteOnce]
        # Nearly all of it is for the index: about 95 B for each job in the history, and
        # some more to rewrite its files. Raise it with nats.max_bytes.
        resources:
          requests: {storage: 8Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: smsq
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: smsq}
