// What a verb is run with, and the parameters that many verbs have.
#pragma once

#include <optional>
#include <vector>

#include "clusterctl/calls/access.h"
#include "clusterctl/grammar/grammar.h"
#include "clusterctl/model/target.h"
#include "clusterctl/terminal/console.h"

namespace shoal::ctl {

inline constexpr Parameter kAnyNode{"cluster", "HOST:PORT", "Any node of the cluster",
                                    Parameter::Count::kOne, Parameter::Kind::kAddress};
inline constexpr Parameter kVia{"--via", "HOST:PORT",
                                "Any node of the cluster, so that the replica can be named by id",
                                Parameter::Count::kOptional, Parameter::Kind::kAddress};
inline constexpr Parameter kYes{"-y,--yes", "", "Go ahead without asking"};
inline constexpr Parameter kDryRun{"--dry-run", "", "Show the plan and change nothing"};
inline constexpr Parameter kRate{
    "--rate", "BYTES", "The most that each source sends a second, as in 50mb; 0 for no limit"};

inline constexpr std::string_view kDryRunEnd = "This was a dry run: nothing was changed.\n";

struct Invocation {
  const Verb& verb;
  Arguments arguments;
  std::vector<Target> nodes;  // Of its parameters that are addresses, in their order.
  Access access;
  const Console& console;

  bool is_dry_run() const { return arguments.Has(kDryRun); }
  // Asks, unless --yes was given.
  Outcome<void> Confirm(std::string_view question) const;
  // None if --rate was not given.
  Outcome<std::optional<uint64_t>> Rate() const;
  Outcome<Milliseconds> Duration(const Parameter& parameter, Milliseconds otherwise) const;
  // Where the node is that the parameter names: by address or, with --via, also by id.
  Outcome<Target> Locate(const Parameter& parameter) const;
};

Outcome<std::string> ReadFirstLine(const Parameter& flag, const Arguments& arguments);

}  // namespace shoal::ctl
