# Machines of your own that you reach by SSH. Each needs the same Python 3.11 or later, with venv.
# Put in your addresses and user; then, from the checkout:  ray up examples/clusters/own-hosts.yaml
cluster_name: islands
auth_mode: token

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: ubuntu

file_mounts:
  ~/islands: .
rsync_exclude: ["**/.git", "**/.venv", "**/runs", "**/__pycache__"]

setup_commands:
  - python3 -m venv ~/islands-venv
  - ~/islands-venv/bin/pip install "ray[default]==2.61.0" --constraint ~/islands/constraints.txt ~/islands
  - grep -q islands-venv ~/.bashrc || echo 'export PATH=~/islands-venv/bin:$PATH' >> ~/.bashrc

# At Ray's default niceness of 15, any other busy program on a node would starve its islands.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_worker_niceness=0 ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_worker_niceness=0 ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
