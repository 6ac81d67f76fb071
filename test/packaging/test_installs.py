"""Each way to install the package gives one that works outside the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile

import pytest
from workspace import ROOT, Workspace, copy_checkout, package_prefix, run

SOLVE_A_POSE = """
import pathlib, numpy, geofik_ros
arm = geofik_ros.Arm("fr3")
pose = arm.fk([0.3, -0.5, 0.2, -2.0, 0.4, 1.8, 0.6])
assert numpy.allclose(arm.fk(arm.nearest(pose, [0, -0.8, 0, -2.4, 0, 1.6, 0.8])), pose, atol=1e-9)
package = pathlib.Path(geofik_ros.__file__).parent
assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
print(package)
"""

CPP_CLIENT = """
cmake_minimum_required(VERSION 3.16)
project(client CXX)
find_package(geofik_ros REQUIRED)
file(WRITE ${PROJECT_BINARY_DIR}/main.cpp "#include <geofik/geofik.hpp>\\nint main() {}\\n")
add_executable(client ${PROJECT_BINARY_DIR}/main.cpp)
target_link_libraries(client geofik_ros::kernel)
"""


def relative_files(folder, pattern):
    return {path.relative_to(folder) for path in folder.glob(pattern)}


def check_install(prefix, python, environment, elsewhere, home):
    """The package under `home` solves a pose, and its command, modules and headers are there."""
    package = run(python, "-c", SOLVE_A_POSE, cwd=elsewhere, env=environment).splitlines()[-1]
    assert package.startswith(str(home))
    modules = relative_files(ROOT / "geofik_ros", "**/*.py")
    assert [module for module in modules if not os.path.exists(f"{package}/{module}")] == []
    assert "usage" in run(prefix / "bin" / "geofik", "--help", cwd=elsewhere, env=environment)
    headers = relative_files(ROOT / "cpp" / "kernel", "**/*.*")
    assert relative_files(prefix / "include", "geofik/**/*.*") == headers


def check_pip_install(requirement, folder):
    """Installs into an empty virtual environment, with no trace of ROS or of the checkout."""
    ours = ("AMENT_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "VIRTUAL_ENV")
    environment = {name: value for name, value in os.environ.items() if name not in ours}
    venv = folder / "venv"
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin" / "pip", "install", "--no-compile", requirement, env=environment)
    check_install(venv, venv / "bin" / "python", environment, folder, home=venv)


def check_workspace(workspace, elsewhere):
    prefix, environment = workspace.prefix, os.environ | workspace.environment
    check_install(prefix, sys.executable, environment, elsewhere, home=workspace.folder)
    assert shutil.which("geofik", path=environment["PATH"]) == str(prefix / "bin" / "geofik")
    for node in ("arm_manager", "ik_server", "pose_tracker", "sim_arm"):
        assert os.access(prefix / "lib" / "geofik_ros" / node, os.X_OK)
    share = prefix / "share" / "geofik_ros"
    for pattern in ("config/*.*", "launch/*.py"):
        assert relative_files(share, pattern) == relative_files(ROOT, pattern)
    has_plugin = (prefix / "lib" / "libgeofik_kinematics_plugin.so").exists()
    assert has_plugin == bool(package_prefix("moveit_core"))
    assert ("the MoveIt plugin is left out" in workspace.log) != has_plugin
    has_controller = (prefix / "lib" / "libgeofik_tracking_controller.so").exists()
    assert has_controller == bool(package_prefix("controller_interface"))
    assert ("the controller is left out" in workspace.log) != has_controller


@pytest.fixture
def slow(full):
    if not full:
        pytest.skip("compiles the native module once more: use --full")


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    source = copy_checkout(folder / "source")
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-x", "-o", folder, source)
    shutil.rmtree(source)
    return next(folder.glob("*.tar.gz"))


def test_the_sdist_holds_all_sources_and_nothing_built(sdist):
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {str(path) for path in relative_files(ROOT, "cpp/**/*.*")} <= names
    assert {"CHANGELOG.md", "LICENSE", "package.xml", "resource/geofik_ros"} <= names
    assert not [name for name in names if name.endswith((".so", ".pyc"))]


def test_a_manylinux_wheel_built_from_the_sdist_installs(sdist, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir", "-w", tmp_path, sdist)
    run(sys.executable, "-m", "auditwheel", "repair", "-w", tmp_path, *tmp_path.glob("*.whl"))
    [wheel] = tmp_path.glob("*manylinux*.whl")
    check_pip_install(wheel, tmp_path)


def test_the_sdist_installs(slow, sdist, tmp_path):
    check_pip_install(sdist, tmp_path)


def test_a_git_url_installs(slow, tmp_path):
    if subprocess.run(["git", "-C", ROOT, "rev-parse"], capture_output=True).returncode:
        pytest.skip("this is not a git checkout")
    check_pip_install(f"git+{ROOT.as_uri()}", tmp_path)


def test_colcon_builds_it(colcon_workspace, tmp_path):
    check_workspace(colcon_workspace, tmp_path)


def test_colcon_builds_it_with_symlinks(slow, tmp_path):
    check_workspace(Workspace(tmp_path / "workspace", "--symlink-install"), tmp_path)


def test_a_cmake_project_finds_the_installed_kernel(colcon_workspace, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(CPP_CLIENT)
    run("cmake", "-Bbuild", ".", cwd=tmp_path, env=os.environ | colcon_workspace.environment)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert (tmp_path / "build" / "client").exists()
