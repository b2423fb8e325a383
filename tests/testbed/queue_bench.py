"""Queues on the port from s1 to s2, and real traffic through them."""

import re

import istn

PAYLOAD = 1470 / 1512
"""A queue counts whole frames, and iperf only what they carry."""


def placement(folder):
    """The controller is at b, so that s1 and its database are a link away."""
    (file := folder / "line.csv").write_text("source,target,delay_ms\na,b,10\n")
    problem = istn.build_problem(istn.load_network(file), 0, 1)
    return istn.score(problem, gateways=[], controllers=["b"])


def sh(testbed, site, script, host=False):
    done = testbed.run(site, ["sh", "-c", script], host=host, timeout_s=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def make_queues(testbed, *configs):
    """Queue N takes the datagrams for port 5000 + N."""
    numbers = range(len(configs))
    script = "ovs-vsctl set port s1-eth2 qos=@qos -- --id=@qos create qos type=linux-htb"
    script += "".join(f" queues:{n}=@q{n}" for n in numbers)
    script += "".join(f" -- --id=@q{n} create queue other_config:{configs[n]}" for n in numbers)
    sh(testbed, "a", script)
    add_flows(testbed, numbers[1:])


def add_flows(testbed, numbers):
    for n in numbers:
        flow = f"priority=60000,udp,in_port=1,tp_dst={5000 + n},actions=set_queue:{n},output:2"
        sh(testbed, "a", f"ovs-ofctl add-flow s1 {flow}")


def carried_kbps(testbed, *queues, offered="2M", seconds=2):
    """For each queue, the rate of frames that reach h2 while all are offered more at once.

    It is that of the second half of `seconds`, by which time the queues are full.
    """
    logs = [testbed.folder / f"iperf-{n}.log" for n in queues]
    servers = [
        sh(testbed, "b", f"iperf -s -u -fk -i {seconds / 2} -p {5000 + n} >{log} 2>&1 & echo $!", 1)
        for n, log in zip(queues, logs, strict=True)
    ]
    try:
        listening = " && ".join(f"ss -Hlun | grep -q :{5000 + n}" for n in queues)
        sh(testbed, "b", f"until {listening}; do sleep 0.05; done", host=True)
        client = f"iperf -c 10.0.0.2 -u --no-udp-fin -b {offered} -t {1.25 * seconds}"
        sh(testbed, "a", "".join(f"{client} -p {5000 + n} & " for n in queues) + "wait", host=True)
    finally:
        sh(testbed, "b", "kill -9 " + " ".join(map(str.strip, servers)), host=True)
    return [float(re.findall(r"([\d.]+) Kbits/sec", log.read_text())[1]) / PAYLOAD for log in logs]
