"""What can be checked of the cluster files without launching them."""

import json
import subprocess
from pathlib import Path

import jsonschema
import pytest
import ray
import yaml

from tests.commands import ROOT

EXAMPLES = ROOT / "examples" / "clusters"


def read(path):
    return yaml.safe_load(path.read_text())


@pytest.mark.parametrize("path", [ROOT / "cluster.yaml", EXAMPLES / "own-hosts.yaml"])
def test_a_launcher_file_fits_rays_schema_pins_ray_and_wants_a_token(path):
    config = read(path)
    jsonschema.validate(config, json.loads((Path(ray.__file__).parent / "autoscaler" / "ray-schema.json").read_text()))
    assert config["auth_mode"] == "token"
    assert f"ray[default]=={ray.__version__}" in " ".join(config["setup_commands"])
    assert config["file_mounts"] == {"~/islands": "."}
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]


def test_the_aws_cluster_scales_spot_workers_and_opens_no_port_to_the_world():
    config = read(ROOT / "cluster.yaml")
    head, worker = (config["available_node_types"][name] for name in (config["head_node_type"], "worker"))
    assert "InstanceMarketOptions" not in head["node_config"]
    assert worker["node_config"]["InstanceMarketOptions"] == {"MarketType": "spot"}
    assert worker["min_workers"] < worker["max_workers"]
    # For a node type without a group, Ray would make one with SSH open to all.
    assert all(kind["node_config"]["SecurityGroupIds"] for kind in config["available_node_types"].values())
    assert "0.0.0.0" not in (ROOT / "cluster.yaml").read_text()


def test_the_kuberay_job_pins_ray_and_wants_a_token():
    spec = read(EXAMPLES / "kuberay.yaml")["spec"]["rayClusterSpec"]
    assert (spec["rayVersion"], spec["authOptions"]) == (ray.__version__, {"mode": "token"})


def test_the_slurm_script_parses():
    assert subprocess.run(["bash", "-n", EXAMPLES / "slurm.sh"]).returncode == 0
