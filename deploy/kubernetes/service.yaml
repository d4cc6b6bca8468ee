apiVersion: v1
kind: Service
metadata:
  name: throughzero
spec:
  selector:
    app.kubernetes.io/name: throughzero
  ports:
    - name: http
      port: 80
      targetPort: http
