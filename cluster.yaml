# A Ray cluster on AWS: one on-demand head, and spot workers that come and go with the demand.
# Put in the ids of an image and a security group; docs/clusters.md has the commands that give them.
# Then, from the checkout:  pip install boto3 && ray up cluster.yaml
cluster_name: islands
max_workers: 16
idle_timeout_minutes: 5
auth_mode: token

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the coordinator's node: islands go to workers
    node_config:
      InstanceType: m7a.large
      # The id of Ubuntu 24.04 in your region. It must be a plain id: the head starts the workers, and the role
      # that Ray gives it covers EC2 and S3, but not looking an image up in Systems Manager.
      ImageId: &ubuntu ami-00000000000000000
      # A group that Ray makes opens SSH to the world, so put the id of your own here. It should admit SSH
      # from your address, and all traffic from its own members.
      SecurityGroupIds: &group [sg-00000000000000000]
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 40}
  worker:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7a.4xlarge  # one kind of CPU for all, so that runs repeat exactly
      ImageId: *ubuntu
      SecurityGroupIds: *group
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}

file_mounts:
  ~/islands: .
rsync_exclude: ["**/.git", "**/.venv", "**/runs", "**/__pycache__"]

setup_commands:
  - sudo apt-get update && sudo apt-get install -y python3-venv
  - python3 -m venv ~/venv
  - ~/venv/bin/pip install "ray[default]==2.61.0" boto3 --constraint ~/islands/constraints.txt ~/islands
  - sudo ln -sf ~/venv/bin/ray ~/venv/bin/islands /usr/local/bin/
head_setup_commands: []
worker_setup_commands: []

# At Ray's default niceness of 15, any other busy program on a node would starve its islands.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_worker_niceness=0 ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_worker_niceness=0 ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
