# A RayJob for KubeRay 1.6 or later. Build the image from rayproject/ray:2.61.0 with this package installed,
# and create the volume claim `islands-runs`, where the run folder outlives the cluster.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: islands
spec:
  entrypoint: islands run taillard:111 --time 600 --cpus 32 --out /runs/first
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: 2.61.0
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        spec:
          containers:
            - name: head
              image: &image registry.example/islands:0.1.0
              resources:
                limits: {cpu: 2, memory: 8Gi}
              volumeMounts:
                - {name: runs, mountPath: /runs}
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: islands-runs}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: 8, memory: 8Gi}
