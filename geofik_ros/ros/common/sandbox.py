"""Nodes as real processes in a private ROS domain on loopback, out of reach of any real arm.

The demo, the tests and the benchmarks all run in one of these.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

Result = TypeVar("Result")

PATIENCE = 60.0  # seconds; only a failure waits this long
_FIRST_REPLY = 15.0  # seconds after which a client's first request is sent once more
_DOMAINS = range(80, 102)  # 101 is the last whose ports stay below Linux's ephemeral range
_OUTSIDE_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


class Process:
    """A child process whose output goes to a file."""

    def __init__(self, command: Sequence[str], log_path: Path) -> None:
        """Start the command."""
        # A shell's background job ignores Ctrl-C, and a child would inherit that and never stop.
        # It does not inherit a handler.
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            signal.signal(signal.SIGINT, lambda *_: None)
        self._log_path = log_path
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT
            )

    @property
    def log(self) -> str:
        """All that it has printed so far."""
        return self._log_path.read_text(errors="replace")

    @property
    def running(self) -> bool:
        """Whether it is still alive."""
        return self.popen.poll() is None

    def wait(self, timeout: float = PATIENCE) -> int:
        """Wait for it to end by itself, and return its exit code."""
        return self.popen.wait(timeout)

    def stop(self) -> int:
        """Send Ctrl-C, kill it if that is not enough, and return its exit code."""
        self.popen.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self.wait()
        self.popen.kill()
        return self.wait()


class Sandbox:
    """A private domain, as a context manager that stops every process on the way out.

    While it is open, this process's environment points at the domain, so any child joins it.

    Attributes:
        node: A node in the domain. Its callbacks run only inside `wait_for`, `spin` and `call`.
    """

    def __enter__(self) -> "Sandbox":
        """Claim a domain and join it."""
        with contextlib.ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="geofik")))
            stack.callback(_set_environment, dict(os.environ))
            _set_environment(_private_environment(_claim_domain(stack), self._folder))
            context = rclpy.Context()
            context.init(args=[], initialize_logging=False)
            stack.callback(context.try_shutdown)
            self.node = rclpy.create_node("sandbox", context=context, enable_rosout=False)
            stack.callback(self.node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            stack.callback(self._executor.shutdown)
            self._processes: list[Process] = []
            self._answered: set[Client] = set()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        """Stop the processes and leave the domain."""
        self._stack.close()

    def start(self, command: Sequence[str]) -> Process:
        """Start any command in the domain."""
        process = Process(command, self._folder / f"{len(self._processes)}.log")
        self._processes.append(process)
        self._stack.callback(process.stop)
        return process

    def start_node(
        self,
        executable: str,
        parameters: Mapping[str, object] | None = None,
        namespace: str = "/",
        ros_args: Sequence[str] = (),
    ) -> Process:
        """Start one of this package's nodes, such as "ik_server"."""
        command = [sys.executable, "-m", f"geofik_ros.ros.{executable}", "--ros-args", *ros_args]
        command += ["-r", f"__ns:={namespace}"]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        return self.start(command)

    def wait_for(
        self, condition: Callable[[], Result | None], what: str, timeout: float = PATIENCE
    ) -> Result:
        """Run callbacks until `condition` returns something true, and return that.

        Raises:
            TimeoutError: Naming `what`, with the end of each process's output.
        """
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(process.log[-2000:] for process in self._processes)
                raise TimeoutError(f"gave up waiting for {what} after {timeout:g} s\n{logs}")
            self._executor.spin_once(timeout_sec=0.05)
        return result

    def spin(self, seconds: float) -> None:
        """Run callbacks for this long."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def client(self, service_type: Any, name: str) -> Client:
        """Return a client of a service, once that is up."""
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        return client

    def call(self, client: Client, request: Any, timeout: float = PATIENCE) -> Any:
        """Call a service and return its response."""
        futures = [client.call_async(request)]
        resend_at = time.monotonic() + _FIRST_REPLY

        def answered() -> Any:
            # A server can look ready before it has discovered the client, and DDS then drops the
            # first request or its reply.
            if client not in self._answered and len(futures) == 1 and time.monotonic() > resend_at:
                futures.append(client.call_async(request))
            return next((future for future in futures if future.done()), None)

        future = self.wait_for(answered, f"a reply from {client.srv_name}", timeout)
        self._answered.add(client)
        return future.result()

    def record(self, message_type: Any, topic: str, qos: QoSProfile | int = 1000) -> list[Any]:
        """Subscribe to a topic, and return the list that its messages are appended to."""
        received: list[Any] = []
        self.node.create_subscription(message_type, topic, received.append, qos)
        return received


def _claim_domain(stack: contextlib.ExitStack) -> int:
    """Hold a domain that nothing else on this machine uses. The claim dies with this process."""
    claim = stack.enter_context(socket.socket(socket.AF_UNIX))
    for domain in _DOMAINS:
        if str(domain) != os.environ.get("ROS_DOMAIN_ID") and not _has_nodes(domain):
            with contextlib.suppress(OSError):
                claim.bind(f"\0geofik_ros_domain_{domain}")
                return domain
    raise RuntimeError(f"all ROS domains from {_DOMAINS[0]} to {_DOMAINS[-1]} are taken")


def _has_nodes(domain: int) -> bool:
    """Return whether a process holds one of the ports that DDS gives a domain's participants."""
    first = 7400 + 250 * domain
    try:
        for port in (first, *range(first + 10, first + 50, 2)):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", port))
    except OSError:
        return True
    return False


def _private_environment(domain: int, log_folder: Path) -> dict[str, str]:
    environment = {key: value for key, value in os.environ.items() if key not in _OUTSIDE_SETTINGS}
    environment.update(
        ROS_DOMAIN_ID=str(domain),
        ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
        ROS_LOG_DIR=str(log_folder),
    )
    # Later distributions warn about this one at every start.
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def _set_environment(environment: Mapping[str, str]) -> None:
    for key in os.environ.keys() - environment.keys():
        del os.environ[key]
    os.environ.update(environment)
