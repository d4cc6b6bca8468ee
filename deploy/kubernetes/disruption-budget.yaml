apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: throughzero
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: throughzero
