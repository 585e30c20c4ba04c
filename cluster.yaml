# A Ray cluster on AWS: one on-demand head, and spot workers that come and go with the demand.
# From the checkout:  ray up cluster.yaml   Then see docs/clusters.md.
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
      ImageId: &ubuntu resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      # A group that Ray makes opens SSH to the world, so put the id of your own here. It should admit SSH
      # from your address, and all traffic from its own members. docs/clusters.md has the commands.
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

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
