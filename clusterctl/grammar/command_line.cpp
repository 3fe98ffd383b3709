#include "clusterctl/grammar/command_line.h"

#include <CLI/CLI.hpp>
#include <sstream>

#include "common/base/version.h"

namespace shoal::ctl {
namespace {

constexpr const char* kEpilogue =
    R"(A node is named as its clients name it, HOST:PORT. If its admin-port is not PORT + 5000, write
HOST:PORT/ADMIN-PORT. A password is taken from --password-file, SHOAL_PASSWORD or REDISCLI_AUTH.

Exit codes:
  0  done
  1  there is a problem (check, create, failover, replicate, sentinel status)
  2  the command line is wrong
  3  a node cannot be reached, or did not answer in time
  4  a node denied access
  5  a node's state does not allow the change
  6  the change was not confirmed
  7  the work was done, but standard output could not be written)";

CLI::App& AddVerb(CLI::App& app, Options& options, Verb verb, const char* name,
                  const char* description, const char* example) {
  CLI::App& command = *app.add_subcommand(name, description);
  command.footer(fmt::format("Example:\n  {}\n\n{}", example, kEpilogue));
  command.callback([&options, verb] { options.verb = verb; });
  return command;
}

void AddCommonOptions(CLI::App& command, Options& options) {
  command.add_flag("--json")->description("Print the result as one JSON object");
  command
      .add_option("--timeout", options.timeout,
                  "The deadline of each call to a node; 10 if not given")
      ->option_text("SECONDS");
  command
      .add_option("--password-file", options.password_file,
                  "A file whose first line is the password")
      ->option_text("FILE");
}

void DeclareClusterVerbs(CLI::App& app, Options& options) {
  CLI::App& create = AddVerb(app, options, Create, "create",
                             "Make a cluster of empty nodes, with the slots shared evenly",
                             "clusterctl create 10.0.0.1:6379 10.0.0.2:6379 10.0.0.3:6379");
  create.add_option("nodes", options.nodes, "The nodes, primaries and replicas alike")
      ->option_text("HOST:PORT...")
      ->required();
  create
      .add_option("--replicas", options.replicas,
                  "How many each shard has, on other hosts and in other zones; 0 if not given")
      ->option_text("COUNT");
  create.add_flag("-y,--yes", options.yes, "Go ahead without asking");
  create.add_flag("--dry-run", options.dry_run, "Show the plan and change nothing");
  AddCommonOptions(create, options);

  for (CLI::App* command :
       {&AddVerb(app, options, ShowStatus, "status",
                 "Show each node with its role, state, lag, slots, keys and memory",
                 "clusterctl status 10.0.0.1:6379"),
        &AddVerb(app, options, Check, "check",
                 "Check that all slots are served, all nodes answer and agree, and all replicas "
                 "are linked",
                 "clusterctl check 10.0.0.1:6379 --json")}) {
    command->add_option("node", options.nodes, "Any node of the cluster")
        ->option_text("HOST:PORT")
        ->expected(1)
        ->required();
    AddCommonOptions(*command, options);
  }
}

void DeclareFailover(CLI::App& app, Options& options) {
  CLI::App& command = AddVerb(app, options, Failover, "failover",
                              "Make a replica the primary of its shard, by default losing no write",
                              "clusterctl failover 10.0.0.4:6379");
  command.add_option("replica", options.nodes, "The replica to promote")
      ->option_text("HOST:PORT")
      ->expected(1)
      ->required();
  const auto add_mode = [&](const char* flag, FailoverMode mode, const char* description) {
    return command.add_flag_callback(
        flag, [&options, mode] { options.failover_mode = mode; }, description);
  };
  CLI::Option* force = add_mode("--force", admin::FailOverShardRequest::FORCE,
                                "Do not wait for the primary; this can lose writes");
  add_mode("--takeover", admin::FailOverShardRequest::TAKEOVER,
           "Do not wait for the other primaries' votes either")
      ->excludes(force);
  command.add_flag("-y,--yes", options.yes, "Do not ask before --force or --takeover");
  AddCommonOptions(command, options);
}

void DeclareReplicate(CLI::App& app, Options& options) {
  CLI::App& command = AddVerb(app, options, Replicate, "replicate",
                              "Make a node a replica of a Shoal or Redis server, and show its sync",
                              "clusterctl replicate 10.0.0.2:6379 10.0.0.1:6379");
  command
      .add_option_function<std::string>(
          "replica", [&options](const std::string& node) { options.nodes = {node}; },
          "The node, whose data is replaced")
      ->option_text("HOST:PORT")
      ->required();
  command.add_option("primary", options.primary, "The server, as the node is to dial it")
      ->option_text("HOST:PORT")
      ->required();
  command.add_flag("-y,--yes", options.yes, "Do not ask before keys are replaced");
  AddCommonOptions(command, options);
}

void DeclareSentinelVerbs(CLI::App& app, Options& options) {
  CLI::App& family = *app.add_subcommand("sentinel", "Run the groups that sentinels watch");
  family.require_subcommand(1);
  SentinelArguments& arguments = options.sentinel;
  const auto add = [&](Verb verb, const char* name, const char* description,
                       const char* example) -> CLI::App& {
    CLI::App& command = AddVerb(family, options, verb, name, description, example);
    command.add_option("sentinels", options.nodes, "The sentinels to ask")
        ->option_text("HOST:PORT...")
        ->required();
    command.add_option("--group", arguments.group, "The group's name")
        ->option_text("NAME")
        ->required(verb != SentinelStatus);
    AddCommonOptions(command, options);
    return command;
  };

  CLI::App& monitor =
      add(SentinelMonitor, "monitor", "Have the sentinels watch a group, or change its options",
          "clusterctl sentinel monitor s1:26379 s2:26379 s3:26379 --group cache --primary "
          "10.0.0.1:6379");
  monitor.add_option("--primary", arguments.primary, "Its primary")
      ->option_text("HOST:PORT")
      ->required();
  monitor
      .add_option("--quorum", arguments.quorum,
                  "How many must find it down; a majority of those named if not given")
      ->check(CLI::Range(1, INT32_MAX))
      ->option_text("COUNT");
  monitor.add_option("--set", arguments.options, "An option of SENTINEL SET; may be repeated")
      ->option_text("NAME=VALUE")
      ->allow_extra_args(false);
  monitor
      .add_option("--auth-pass-file", options.server_password_file,
                  "A file whose first line is the servers' password")
      ->option_text("FILE");

  add(SentinelStatus, "status",
      "Show each group, and whether the sentinels agree and can fail it over",
      "clusterctl sentinel status s1:26379 s2:26379 s3:26379");

  CLI::App& failover = add(SentinelFailover, "failover",
                           "Replace the primary; one that is up hands over, and loses no write",
                           "clusterctl sentinel failover s1:26379 --group cache");
  failover.add_flag("--force", arguments.force,
                    "Do not ask the primary, and take a stale replica if there is no other");

  CLI::App& remove = add(SentinelRemove, "remove", "Have the sentinels stop watching a group",
                         "clusterctl sentinel remove s1:26379 s2:26379 s3:26379 --group cache");

  CLI::App& forget =
      add(SentinelForget, "forget",
          "Have the sentinels drop a sentinel or a replica that is gone for good",
          "clusterctl sentinel forget s1:26379 s2:26379 --group cache --member 10.0.0.9:26379");
  forget.add_option("--member", arguments.member, "Its address, or a sentinel's id")
      ->option_text("HOST:PORT|ID")
      ->required();

  for (CLI::App* command : {&failover, &remove, &forget})
    command->add_flag("-y,--yes", options.yes, "Go ahead without asking");
}

}  // namespace

Outcome<Options> ParseCommandLine(int argc, char** argv) {
  Options options;
  CLI::App app("Creates, inspects and changes Shoal's clusters and sentinel groups.", "clusterctl");
  try {
    app.set_version_flag("--version", fmt::format("clusterctl {}", ShoalVersion()));
    app.footer(kEpilogue);
    app.require_subcommand(0, 1);
    AddCommonOptions(app, options);
    DeclareClusterVerbs(app, options);
    DeclareFailover(app, options);
    DeclareReplicate(app, options);
    DeclareSentinelVerbs(app, options);
    app.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    std::ostringstream text;
    app.exit(help_or_version, text);
    return Options{.help = text.str()};
  } catch (const CLI::Error& error) {
    return FailWith(ExitCode::kUsage, "{}; see clusterctl --help", error.what());
  }
  return options;
}

}  // namespace shoal::ctl
