"""What operators use: CONFIG REWRITE, DEBUG, INFO, the command reference, and the node's limits."""

from support import command_reference
from support.servers import run, wait_for


def test_config_rewrite_keeps_the_file_and_makes_changes_last(start_node, tmp_path):
    real, link, more = tmp_path / "real.conf", tmp_path / "link.conf", tmp_path / "more.conf"
    more.write_text("hz 30\nsave 10 10\n")
    real.write_text(f"# Ours.\nhz 20\ninclude {more}\nTimeout 5\nhash-max-ziplist-value 1kb\n")
    real.chmod(0o640)
    link.symlink_to(real)
    changes = {"hz": "40", "timeout": "0", "save": "1 2", "requirepass": "a \"b'\n\\#",
               "notify-keyspace-events": "g$K"}
    connection = start_node(config_file=link).connect()
    assert connection("CONFIG", "SET", *(word for pair in changes.items() for word in pair)) == "OK"
    assert connection("CONFIG", "REWRITE") == "OK"

    text = real.read_text()
    assert text.startswith(f"# Ours.\ninclude {more}\ntimeout 0\nhash-max-ziplist-value 1kb\n")
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert connection.pipeline([("MULTI",), ("CONFIG", "REWRITE"), ("EXEC",)])[2] == ["OK"]
    assert sorted(real.read_text().splitlines()) == sorted(text.splitlines())

    again = start_node(config_file=link).connect()
    again("HELLO", 3, "AUTH", "default", changes["requirepass"])
    assert again("CONFIG", "GET", *changes) == changes
    real.unlink()
    assert "link.conf" in again("CONFIG", "REWRITE")


def test_debug_is_for_this_host_only_if_so_set(start_node, other_host):
    inside, address = other_host
    node = start_node(wrapper=inside, bind=f"127.0.0.1 {address}", protected_mode="no",
                      enable_debug_command="local")
    replies = [run(*inside, "redis-cli", "-h", host, "-p", node.port, "DEBUG", "SLEEP", 0).stdout
               for host in ("127.0.0.1", address)]
    assert replies[0] == "OK\n" and replies[1].startswith("ERR DEBUG command not allowed")


def test_debug_shows_compression_and_can_hold_expiry_back(start_node):
    node = start_node(enable_debug_command="yes", list_compress_depth=1, list_max_listpack_size=2)
    node("RPUSH", "l", *["x" * 100] * 10)
    assert "ql_nodes:5 ql_avg_node:2.00 ql_compressed_nodes:3" in node("DEBUG", "OBJECT", "l")

    node("DEBUG", "SET-ACTIVE-EXPIRE", 0), node("PEXPIRE", "l", 1), node("BLPOP", "none", 0.3)
    assert node("DBSIZE") == 1
    node("DEBUG", "SET-ACTIVE-EXPIRE", 1)
    wait_for(lambda: node("DBSIZE") == 0)


def test_a_bitmap_reaches_512_megabytes(node):
    last = 2**32 - 1
    assert node.connect().pipeline([
        ("SETBIT", "b", last, 1), ("STRLEN", "b"), ("BITCOUNT", "b"), ("BITPOS", "b", 1),
        ("BITFIELD", "b", "GET", "u2", last - 1)]) == [0, 2**29, 1, last, [1]]


def test_info_has_the_fields_that_dashboards_read(node, start_redis):
    wanted = """uptime_in_seconds connected_clients blocked_clients tracking_clients used_memory
        used_memory_rss used_memory_peak maxmemory maxmemory_policy mem_fragmentation_ratio
        total_connections_received total_commands_processed instantaneous_ops_per_sec
        total_net_input_bytes instantaneous_input_kbps rejected_connections expired_keys
        evicted_keys keyspace_hits keyspace_misses pubsub_channels pubsub_patterns
        total_error_replies role used_cpu_sys cmdstat_set errorstat_ERR
        latency_percentiles_usec_set db0""".split()
    for server in (node, start_redis()):
        server("SET", "k", 1), server("NOPE")
        assert set(wanted) <= server.fields("INFO", "everything").keys()


def test_modules_and_the_lua_debugger_are_refused_by_name(node):
    assert node("MODULE", "LOAD", "x.so") == "ERR Shoal does not load modules"
    assert node("SCRIPT", "DEBUG", "YES") == "ERR Shoal has no Lua debugger"


def test_the_command_reference_is_up_to_date(node):
    assert command_reference.PATH.read_text() == command_reference.render(node), (
        "run: tests/run reference")


def test_redis_cli_makes_its_help_from_the_docs(node):
    text = run("redis-cli", "-p", node.port, "help", "hgetdel").stdout
    assert "key FIELDS numfields field [field ...]" in text and "and deletes them" in text


def test_maxclients_fits_the_limit_on_open_files(start_node):
    node = start_node(wrapper=("prlimit", "--nofile=50:50"))
    assert "maxclients is lowered from 10000 to 15" in node.log
    connections = [node.connect() for _ in range(16)]
    assert connections[-1].read() == "ERR max number of clients reached"
    assert connections[0]("CONFIG", "SET", "maxclients", 16).endswith("try with 15")
