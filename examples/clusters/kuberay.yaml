# A RayJob for KubeRay 1.6 or later. Build the image from rayproject/ray:2.61.0-py311 with this package installed;
# the tag without -py311 has Python 3.10, which is too old. Then create the volume claim `islands-runs`, where the
# run folder outlives the cluster.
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
          # A new volume belongs to root. This opens it to the group of the image's user, `ray`.
          securityContext: {fsGroup: 100}
          containers:
            - name: head
              image: &image registry.example/islands:0.1.0
              # At Ray's default niceness of 15, any other busy program in a pod would starve its islands.
              env: &environment
                - {name: RAY_worker_niceness, value: "0"}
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
                env: *environment
                resources:
                  limits: {cpu: 8, memory: 8Gi}
