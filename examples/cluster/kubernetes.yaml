# Draws a million sets in 16 shards, as an Indexed Job. The claim sriw-data must
# allow many writers, and hold a Linux sriw binary from a release, or one built
# with CGO_ENABLED=0. With cgo on, it needs a C library that the image may lack.
# backoffLimitPerIndex is on by default from Kubernetes 1.29.
# When the job is complete, run on that volume:
#
#   sriw merge shard-*.npz --out samples.npz
apiVersion: batch/v1
kind: Job
metadata:
  name: sriw-sample
spec:
  completionMode: Indexed
  completions: 16
  parallelism: 16
  backoffLimitPerIndex: 3 # Retries of each shard, which appears whole or not at all.
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: sriw
          image: busybox:stable
          workingDir: /data
          command: [sh, -c]
          args:
            - exec ./sriw sample --sets 1000000 --shard "$JOB_COMPLETION_INDEX/16" --out "shard-$JOB_COMPLETION_INDEX.npz"
          resources:
            limits: {cpu: "2", memory: 512Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: sriw-data}
