# Push the image to your registry and name it below. Then:
#
#   kubectl create secret generic lacunad-tokens --from-file=tokens
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lacunad
spec:
  selector:
    matchLabels: {app: lacunad}
  template:
    metadata:
      labels: {app: lacunad}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # A service's variables would begin with LACUNAD_, as the server's settings do.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: lacunad
          image: lacuna:0.1.0
          env:
            - {name: LACUNAD_TOKEN_FILE, value: /etc/lacunad/tokens}
            - {name: LACUNAD_GRACE_PERIOD, value: "30"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9464}
          # The server sizes its workers and its memory budget by these limits.
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          # These do not speak TLS. With it, use an exec probe of `lacuna health --local`.
          readinessProbe:
            grpc: {port: 50051}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 50051}
            periodSeconds: 15
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tokens, mountPath: /etc/lacunad, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: lacunad-tokens}
---
# Headless, because a virtual address would pin each client's connection to one replica. Point
# deploy/envoy.yaml, or a mesh, at this name.
apiVersion: v1
kind: Service
metadata:
  name: lacunad
spec:
  clusterIP: None
  selector: {app: lacunad}
  ports:
    - {name: grpc, port: 50051, appProtocol: kubernetes.io/h2c}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: lacunad
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: lacunad}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lacunad
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: lacunad}
