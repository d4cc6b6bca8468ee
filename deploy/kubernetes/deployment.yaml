apiVersion: apps/v1
kind: Deployment
metadata:
  name: throughzero
  labels:
    app.kubernetes.io/name: throughzero
spec:
  # No `replicas`: the autoscaler owns that number.
  selector:
    matchLabels:
      app.kubernetes.io/name: throughzero
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: throughzero
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      # Service links would set THROUGHZERO_PORT to "tcp://...".
      enableServiceLinks: false
      # drain_seconds, then shutdown_seconds, and a little over.
      terminationGracePeriodSeconds: 50
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: throughzero
      containers:
        - name: throughzero
          image: throughzero:0.4.0
          ports:
            - name: http
              containerPort: 8000
            - name: metrics
              containerPort: 9090
          env:
            # Time for the pod to leave the service's endpoints before it stops accepting.
            - name: THROUGHZERO_DRAIN_SECONDS
              value: "5"
            # This port needs no key, and the service does not expose it.
            - name: THROUGHZERO_METRICS_PORT
              value: "9090"
            - name: THROUGHZERO_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: throughzero
                  key: api-keys
          resources:
            requests:
              cpu: "1"
              memory: 1Gi
            limits:
              memory: 3Gi
          # Long enough to compile the kernels, on a CPU other than the image builder's.
          startupProbe:
            httpGet:
              path: /health
              port: http
            periodSeconds: 2
            failureThreshold: 45
          readinessProbe:
            httpGet:
              path: /health
              port: http
            periodSeconds: 5
            timeoutSeconds: 2
          livenessProbe:
            httpGet:
              path: /health
              port: http
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: scratch
              mountPath: /tmp
      volumes:
        - name: scratch
          emptyDir:
            sizeLimit: 64Mi
